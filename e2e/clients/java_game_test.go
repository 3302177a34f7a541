package clients

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"text/template"

	. "irondoor/e2e/rig"
)

const modGuide = "../docs/for-mod-authors.md"

// gameVersions are those on each side of a change to the calls that the guide uses, oldest first.
var gameVersions = []string{"1.16.5", "1.19.2", "1.19.3", "1.20.1", "1.20.2", "1.21.8", "1.21.9"}

// checkGameExample compiles the guide's example for each version of the game,
// with the changes that the guide's table asks for.
func checkGameExample(t *testing.T, kit javaKit) {
	guide := readText(t, modGuide)
	examples := regexp.MustCompile("(?s)```java\n(.*?)```").FindAllStringSubmatch(guide, -1)
	Equal(t, "the number of examples", len(examples), 1)
	changes := regexp.MustCompile("(?m)^\\| ([0-9.]+) \\| `(.+?)` \\| (?:`(.+?)`|Nothing)").FindAllStringSubmatch(guide, -1)

	dir := t.TempDir()
	var sources []string
	for i, version := range gameVersions {
		since := func(other string) bool {
			if !slices.Contains(gameVersions, other) {
				t.Fatalf("there is no stand-in for %s", other)
			}
			return i >= slices.Index(gameVersions, other)
		}
		example := examples[0][1]
		for _, change := range changes {
			if !since(change[1]) {
				old := strings.ReplaceAll(regexp.QuoteMeta(change[2]), "…", "(?s:.*?)")
				example = regexp.MustCompile(old).ReplaceAllLiteralString(example, change[3])
			}
		}
		frame, err := template.New("Minecraft.java.in").Funcs(template.FuncMap{"since": since}).ParseFiles("../clients/java/test/Minecraft.java.in")
		Check(t, err)
		var source strings.Builder
		Check(t, frame.Execute(&source, map[string]any{"Package": fmt.Sprint("game", i), "Example": example}))
		sources = append(sources, filepath.Join(dir, "Game-"+version+".java"))
		Check(t, os.WriteFile(sources[i], []byte(source.String()), 0o600))
	}
	javac(t, kit.classPath, dir, sources...)
}
