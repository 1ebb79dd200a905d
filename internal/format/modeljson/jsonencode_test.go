package modeljson

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// encoded maps a term as jsonencode writes it to the same term in full.
var encoded = map[string]string{
	`{"kind":"cp","factors":[[1,2],[3,4,5],6]}`:             `{"kind":"cp","factors":[[[1],[2]],[[3],[4],[5]],[[6]]]}`,
	`{"kind":"cp","weights":7,"factors":[[1,2],[3,4]]}`:     `{"kind":"cp","weights":[7],"factors":[[[1],[2]],[[3],[4]]]}`,
	`{"kind":"cp","factors":[[1,2],[[3,4],[5,6]]]}`:         `{"kind":"cp","factors":[[[1,2]],[[3,4],[5,6]]]}`,
	`{"kind":"tucker","factors":[[1,2],[3,4]],"core":5}`:    `{"kind":"tucker","factors":[[[1],[2]],[[3],[4]]],"core":[[5]]}`,
	`{"kind":"tt","cores":[[1,2],[[[3,4]]],[[5,6],[7,8]]]}`: `{"kind":"tt","cores":[[[[1],[2]]],[[[3,4]]],[[[5],[6]],[[7],[8]]]]}`,
	`{"kind":"tree","root":{"transfer":2,"children":[{"mode":0,"factor":[1,2]},{"transfer":3,"children":{"mode":1,"factor":4}}]}}`: `{"kind":"tree",
	"root":{"transfer":[[2]],"children":[{"mode":0,"factor":[[1],[2]]},{"transfer":[[3]],"children":[{"mode":1,"factor":[[4]]}]}]}}`,
}

func TestDroppedAxesComeBack(t *testing.T) {
	for short, full := range encoded {
		want, err := Parse([]byte(file(full)))
		require.NoError(t, err)
		for _, text := range []string{file(short), `{"format":"sbtd","version":1,"terms":` + short + `}`} {
			got, err := Parse([]byte(text))
			require.NoError(t, err, text)
			assert.Equal(t, want, got, text)
		}
	}
}
