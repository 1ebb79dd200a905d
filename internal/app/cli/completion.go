package cli

import (
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/sbtd"
)

// Cobra's script for fish cannot keep to directories, and would offer every file.
const fishDirectories = `complete -c sbtd -n '__fish_seen_subcommand_from experiment rank' -s o -l output -x -a '(__fish_complete_directories)'
`

// newCompletion replaces cobra's command, which answers an unknown shell with its
// help on standard output and exit status 0.
func newCompletion() *cobra.Command {
	shells := []string{"bash", "zsh", "fish", "powershell"}
	return &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print the completion script for a shell",
		Long: `Print the script that completes sbtd's commands, flags and values in bash, zsh,
fish or powershell. Load it from the shell's start-up file. Bash needs the
bash-completion package, and zsh needs compinit.`,
		Example: `  source <(sbtd completion bash)
  source <(sbtd completion zsh)
  sbtd completion fish | source`,
		ValidArgs: shells,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || !slices.Contains(shells, args[0]) {
				return errors.New("name one shell: " + strings.Join(shells, ", "))
			}
			return nil
		},
		RunE: work(func(cmd *cobra.Command, args []string) error {
			return writeScript(cmd.OutOrStdout(), cmd.Root(), args[0])
		}),
	}
}

func writeScript(w io.Writer, root *cobra.Command, shell string) error {
	switch shell {
	case "bash":
		return root.GenBashCompletionV2(w, true)
	case "zsh":
		return root.GenZshCompletion(w)
	case "fish":
		if err := root.GenFishCompletion(w, true); err != nil {
			return err
		}
		_, err := io.WriteString(w, fishDirectories)
		return err
	default:
		return root.GenPowerShellCompletionWithDesc(w)
	}
}

// asksForCompletions reports whether a completion script made the command line.
func asksForCompletions(args []string) bool {
	return len(args) > 0 && (args[0] == cobra.ShellCompRequestCmd || args[0] == cobra.ShellCompNoDescRequestCmd)
}

// prepareCompletions says what each argument and flag value can be. What it does
// not name, such as a number, completes to nothing. The commands cannot run after it.
func prepareCompletions(root *cobra.Command) {
	root.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	files := cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	answers := words(slices.Sorted(maps.Keys(choices))...)
	values := map[string]cobra.CompletionFunc{
		"absent":      words(string(sbtd.AbsentZero), string(sbtd.AbsentMissing)),
		"storage":     words(string(sbtd.StoreAuto), string(sbtd.StoreDense), string(sbtd.StoreEntries)),
		"backend":     words(backendNames()...),
		"decimal":     words(slices.Sorted(maps.Keys(decimalMarks))...),
		"export":      files,
		"filled":      files,
		"residuals":   files,
		"header":      answers,
		"index":       answers,
		"init":        files,
		"method":      words(methodNames()...),
		"model":       stems("cp:", "ll1:", "btd:", "tt:"),
		"nonnegative": words(allModes),
		"output":      files,
		"plot":        files,
		"report":      files,
		"shard":       words("auto"),
		"transpose":   answers,
		"weights":     files,
	}
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "assess", "compress", "cond", "fit", "project":
			cmd.ValidArgsFunction = files
		case "compare":
			cmd.ValidArgsFunction = filesUpTo(2)
		case "rank":
			cmd.ValidArgsFunction = files
			fallthrough
		case "experiment":
			_ = cmd.MarkFlagDirname("output") // the flag exists
		}
		for name, complete := range values {
			_ = cmd.RegisterFlagCompletionFunc(name, complete) // fails where cmd has no such flag
		}
		// Cobra gives up on a line that it cannot parse, and "--shard auto" is typed
		// before there is a launcher.
		if flag := cmd.Flags().Lookup("shard"); flag != nil {
			flag.Value = parsedFlag{flag.Value.Type(), func(string) error { return nil }}
		}
	}
}

func words(all ...string) cobra.CompletionFunc {
	return startingAsTyped(all, cobra.ShellCompDirectiveNoFileComp)
}

// stems completes the start of a value, and leaves the cursor at its end.
func stems(all ...string) cobra.CompletionFunc {
	return startingAsTyped(all, cobra.ShellCompDirectiveNoFileComp|cobra.ShellCompDirectiveNoSpace)
}

func startingAsTyped(all []string, directive cobra.ShellCompDirective) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		return slices.DeleteFunc(slices.Clone(all), func(word string) bool { return !strings.HasPrefix(word, typed) }), directive
	}
}

func filesUpTo(count int) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if len(args) < count {
			return nil, cobra.ShellCompDirectiveDefault
		}
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
}

func backendNames() (names []string) {
	for _, b := range backend.Available() {
		names = append(names, b.Info().Name)
	}
	return names
}

func methodNames() (names []string) {
	for method := sbtd.Auto; ; method++ {
		name, err := method.MarshalText()
		if err != nil {
			return names
		}
		names = append(names, string(name))
	}
}
