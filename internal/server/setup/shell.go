package setup

import (
	"regexp"
	"runtime"
	"strings"
)

var (
	bareInShell   = regexp.MustCompile(`^[\w./:=+@-]+$`)
	bareOnWindows = regexp.MustCompile(`^[\w./:\\-]+$`)
)

// ShellWord writes text as one argument of a command that the owner will paste.
func ShellWord(text string) string { return shellWord(runtime.GOOS, text) }

func shellWord(system, text string) string {
	switch {
	case system != "windows" && bareInShell.MatchString(text):
		return text
	case system != "windows":
		return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	case bareOnWindows.MatchString(text):
		return text
	case !strings.ContainsAny(text, "$`%\"“”„"):
		return `"` + text + `"` // for cmd and PowerShell alike
	}
	// Double quotes would expand it, and only PowerShell has others. It takes curly quotes for straight ones.
	return "'" + strings.NewReplacer("'", "''", "‘", "‘‘", "’", "’’", "‚", "‚‚", "‛", "‛‛").Replace(text) + "'"
}
