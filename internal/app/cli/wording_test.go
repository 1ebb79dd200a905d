package cli

import (
	"cmp"
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func TestSettingsAreSpeltAsFlags(t *testing.T) {
	for want, s := range map[string]tensorio.Setting{
		"--var 'fits{1}'": {Option: tensorio.OptionVar, Value: "fits{1}"},
		"--var A,B,C":     {Option: tensorio.OptionVar, Value: "A,B,C"},
		"--transpose":     {Option: tensorio.OptionTranspose, Value: "yes"},
		"--transpose=no":  {Option: tensorio.OptionTranspose, Value: "no"},
		"--header=yes":    {Option: tensorio.OptionHeader, Value: "yes"},
		"--decimal comma": {Option: tensorio.OptionDecimal, Value: "comma"},
	} {
		assert.Equal(t, want, asFlag(s))
	}
	for _, flag := range optionFlags {
		name := strings.TrimPrefix(flag, "--")
		assert.NotNil(t, cmp.Or(newCond().Flags().Lookup(name), newFit().Flags().Lookup(name)), flag)
	}
}

func TestJSONErrorsGivesEveryFileALine(t *testing.T) {
	paths := append(save(t, "m.csv", "0.5,1.5\n2.5,0.1\n", "x.tns", "tensor\n3\n2 1 2\n1\n2\n3\n4\n"), sugar, "absent")
	out, plain := run(t, append([]string{"cond", "--json-errors"}, paths...)...), run(t, append([]string{"cond", "--json"}, paths...)...)
	assert.Equal(t, exitFailure, out.status)
	assert.Equal(t, plain.stderr, out.stderr)
	assert.Equal(t, []string{sugar}, answered(t, plain.stdout))

	lines := strings.Split(strings.TrimSpace(out.stdout), "\n")
	require.Len(t, lines, len(paths))
	type condFailure struct{ File, Error, Cause string }
	for i, want := range []condFailure{{paths[0], "--factors", "format"}, {paths[1], "first: 'sbtd fit", "dense"}, {File: sugar}, {"absent", "no such file", "unreadable"}} {
		var got condFailure
		require.NoError(t, json.Unmarshal([]byte(lines[i]), &got))
		assert.Equal(t, want.File, got.File)
		assert.Equal(t, want.Cause, got.Cause)
		assert.Contains(t, got.Error, want.Error)
	}
}
