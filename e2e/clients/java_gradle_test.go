package clients

import (
	"archive/zip"
	"encoding/binary"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
)

func TestJavaExampleBuildsWithGradleAndLogsIn(t *testing.T) {
	NeedsPrograms(t)
	w := NewWorld(t)
	clone := t.TempDir()
	example, repository := filepath.Join(clone, "clients/java/example"), filepath.Join(clone, "dist/maven")
	Check(t, os.CopyFS(filepath.Join(example, "src"), os.DirFS("../clients/java/example/src")))
	for _, name := range []string{"build.gradle", "settings.gradle"} {
		Check(t, os.WriteFile(filepath.Join(example, name), []byte(readText(t, "../clients/java/example/"+name)), 0o600))
	}

	jar := strings.TrimSpace(runJDK(t, "../scripts/package-java", repository))
	const java8 = 52
	Equal(t, "the class file's version", binary.BigEndian.Uint16(unzip(t, jar, "irondoor/Irondoor.class")[6:]), java8)
	const source = "irondoor/Irondoor.java"
	Equal(t, "the packed source", string(unzip(t, strings.TrimSuffix(jar, ".jar")+"-sources.jar", source)), readText(t, "../clients/java/src/"+source))
	version := filepath.Base(filepath.Dir(jar))
	guide := readText(t, modGuide)
	Equal(t, "the guide's dependencies on this version", strings.Count(guide, "irondoor-java:"+version), strings.Count(guide, "irondoor-java:"))

	runJDK(t, "env", "GRADLE_OPTS=-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
		"gradle", "--offline", "--no-daemon", "--gradle-user-home", t.TempDir(), "-p", example, "jar")
	server := w.SpawnSandbox(`Listening on (\S+)\s`)[1]
	out := runJDK(t, javaRuntime(), "-jar", filepath.Join(example, "build/libs/example.jar"), "Alex", server)
	alex, err := w.Mojang.Account("Alex") // a name has the same UUID at every simulator
	Check(t, err)
	want := "With the token: Hello, Alex (" + alex.ID + ")\nWith a forged one: 401\n"
	Equal(t, "the example's output", out, want)
}

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	Check(t, err)
	return string(text)
}

func unzip(t *testing.T, archive, name string) []byte {
	t.Helper()
	files, err := zip.OpenReader(archive)
	Check(t, err)
	defer files.Close()
	content, err := fs.ReadFile(files, name)
	Check(t, err)
	return content
}
