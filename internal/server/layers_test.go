package server

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// layers is the plan of docs/architecture.md, from the ground up. A package may
// import from its own line and those before it.
func layers() [][]string {
	return [][]string{
		{"identity", "config", "language", "limit", "metrics", "view"},
		{"upstream", "store", "token"},
		{"session"},
		{"signin", "oauth", "registry", "group", "account"},
		{"door"},
		{"server"},
	}
}

func layerOf(folder string) int {
	return slices.IndexFunc(layers(), func(layer []string) bool { return slices.Contains(layer, folder) })
}

// breach says why a package of internal may not import another, or returns "".
func breach(from, imported string) string {
	folder, _, _ := strings.Cut(from, "/")
	to, own := strings.CutPrefix(imported, "irondoor/internal/")
	toFolder, _, _ := strings.Cut(to, "/")
	switch isRule := layerOf(folder) >= layerOf("session") && layerOf(folder) < layerOf("door"); {
	case isRule && strings.HasPrefix(imported, "net/http"):
		return "the rules know no HTTP"
	case !own:
		return ""
	case (folder == "sandbox") != (toFolder == "sandbox"):
		return "the sandbox shares nothing with the server"
	case layerOf(toFolder) > layerOf(folder):
		return "imports point down only"
	case folder == "door" && toFolder == "door" && !slices.Contains([]string{"door/page", "door/httpkit", "door/openapi"}, to):
		return "no door imports another protocol's door"
	}
	return ""
}

func TestImportsFollowThePlan(t *testing.T) {
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "irondoor/internal/...").Output()
	if err != nil || len(out) == 0 {
		t.Fatalf("go list: %v", err)
	}
	for line := range strings.Lines(string(out)) {
		names := strings.Fields(strings.TrimPrefix(line, "irondoor/internal/"))
		for _, imported := range names[1:] {
			if why := breach(names[0], imported); why != "" {
				t.Errorf("%s imports %s, but %s", names[0], imported, why)
			}
		}
	}
	folders, err := os.ReadDir("..")
	if err != nil || len(folders) > 18 {
		t.Errorf("internal has %d entries, %v", len(folders), err)
	}
	for _, folder := range folders {
		if layerOf(folder.Name()) < 0 && folder.Name() != "sandbox" {
			t.Errorf("%s has no place in the plan", folder.Name())
		}
	}
}

func TestEachKindOfBreachIsSeen(t *testing.T) {
	for from, imported := range map[string]string{
		"oauth": "net/http", "store": "irondoor/internal/session", "door/dash": "irondoor/internal/door/oidc", "sandbox": "irondoor/internal/identity",
	} {
		if breach(from, imported) == "" {
			t.Errorf("%s may import %s", from, imported)
		}
	}
}
