package main

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/krig/krig/internal/simd"
)

type versionCommand struct{}

func (*versionCommand) Help() string { return examples("krig version", "krig version --json") }

func (*versionCommand) Run(a *app) error {
	if a.JSON {
		return printJSON(os.Stdout, map[string]string{"version": release(), "os": runtime.GOOS, "arch": runtime.GOARCH, "routines": simd.Tier()})
	}
	_, err := fmt.Println(version())
	return err
}

func release() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return info.Main.Version
	}
	return "(unknown version)"
}

func version() string {
	return fmt.Sprintf("krig %s, %s/%s, %s routines", release(), runtime.GOOS, runtime.GOARCH, simd.Tier())
}

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (*completionCommand) Help() string {
	return "Put the line for your shell in its start-up file.\n\n" +
		examples(`eval "$(krig completion bash)"`, `eval "$(krig completion zsh)"`, "krig completion fish | source")
}

// bashCompletion takes the commands' names, and a case for the flags of each. Where it has
// nothing to offer, the shell offers files.
const bashCompletion = `_krig() {
	local word=${COMP_WORDS[COMP_CWORD]} offers=
	if [ "$COMP_CWORD" = 1 ]; then
		offers='%s'
	elif [[ $word == -* ]]; then
		case ${COMP_WORDS[1]} in
%s		esac
	fi
	COMPREPLY=($(compgen -W "$offers" -- "$word"))
}
complete -o default -F _krig krig
`

func (c *completionCommand) Run(parsed *kong.Context) error {
	var names []string
	var cases, fish strings.Builder
	quoted := strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace
	for _, command := range parsed.Model.Children {
		var flags []string
		fmt.Fprintf(&fish, "complete -c krig -f -n __fish_use_subcommand -a %s -d '%s'\n", command.Name, quoted(command.Help))
		for _, flag := range slices.Concat(command.AllFlags(true)...) {
			flags = append(flags, "--"+flag.Name)
			fmt.Fprintf(&fish, "complete -c krig -n '__fish_seen_subcommand_from %s' -l %s -d '%s'\n", command.Name, flag.Name, quoted(flag.Help))
		}
		names = append(names, command.Name)
		fmt.Fprintf(&cases, "\t\t%s) offers='%s' ;;\n", command.Name, strings.Join(flags, " "))
	}
	bash := fmt.Sprintf(bashCompletion, strings.Join(names, " "), cases.String())
	_, err := fmt.Print(map[string]string{
		"bash": bash,
		"zsh":  "(( $+functions[compdef] )) || { autoload -U compinit && compinit }\nautoload -U +X bashcompinit && bashcompinit\n" + bash,
		"fish": fish.String(),
	}[c.Shell])
	return err
}
