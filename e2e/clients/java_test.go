package clients

import (
	"cmp"
	"context"
	"encoding/pem"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/sandbox"
)

// javaCase runs a method of clients/java/test/irondoor/Cases.java.
type javaCase struct {
	name   string
	method string                      // if not the name
	serve  func(w *World) http.Handler // if not the binary as it comes
	tls    bool
	logins int // that were started at the server
	joins  int // that reached Mojang
}

func TestJavaKit(t *testing.T) {
	NeedsPrograms(t)
	t.Parallel()
	kit := compileJavaKit(t)
	for _, c := range []javaCase{
		{name: "callersShareOneLogin", logins: 1, joins: 1},
		{name: "scopes", logins: 3, joins: 2},
		{name: "clockAhead", serve: fortyDaysBehind, logins: 1, joins: 1},
		{name: "renewsEarly", logins: 4, joins: 4},
		{name: "drop", logins: 3, joins: 3},
		{name: "certificate", logins: 1},
		{name: "certificateOff", method: "certificate", serve: binaryWith("--certificate-login=false"), logins: 1, joins: 1},
		{name: "unusableKeys", logins: 3, joins: 3},
		{name: "retryAfter", logins: 2, joins: 2},
		{name: "pausesGrow", logins: 8, joins: 8},
		{name: "mojangRefuses", logins: 3, joins: 2},
		{name: "notJoined", logins: 1},
		{name: "banned", serve: withSteveBanned, logins: 1},
		{name: "foreignServerId", serve: underAnotherOrigin, logins: 1},
		{name: "tls", tls: true, logins: 1, joins: 1},
		{name: "badReplies", serve: misbehaving, logins: 6},
		{name: "badInput", serve: misbehaving},
		{name: "fuzz", serve: misbehaving},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := NewWorld(t)
			dir, logins := c.listen(w)
			kit.run(w, dir, "irondoor.Cases", cmp.Or(c.method, c.name))
			Equal(t, "logins started", int(logins.Load()), c.logins)
			Equal(t, "joins at Mojang", w.Mojang.Calls(sandbox.RouteJoin), c.joins)
		})
	}
	t.Run("guide", func(t *testing.T) {
		w := NewWorld(t)
		dir, _ := javaCase{}.listen(w)
		source := filepath.Join(dir, "Guide.java")
		Check(t, os.WriteFile(source, []byte(javaGuide(t, w.PublicURL)), 0o600))
		javac(t, kit.classPath, dir, source)
		kit.run(w, dir, "Guide")
	})
}

// listen puts a counting proxy at the world's public URL. The folder that it
// returns holds root.pem, which vouches for the proxy if that speaks TLS.
func (c javaCase) listen(w *World) (dir string, logins *atomic.Int64) {
	t := w.T
	front := httptest.NewUnstartedServer(nil)
	t.Cleanup(front.Close)
	address := front.Listener.Addr().String()
	w.PublicURL = "http://" + address
	if c.tls {
		w.PublicURL = "https://" + address
	}
	if c.serve == nil {
		c.serve = binaryWith()
	}
	next, logins := c.serve(w), new(atomic.Int64)
	front.Config.ErrorLog = log.New(NewOutput(t, "proxy log"), "", 0)
	front.Config.Handler = http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/join") {
			logins.Add(1)
		}
		next.ServeHTTP(rw, r)
	})
	secure := front
	if c.tls {
		front.StartTLS()
	} else {
		front.Start()
		secure = httptest.NewTLSServer(http.NotFoundHandler())
		secure.Close()
	}
	w.PublicURL = front.URL
	dir = t.TempDir()
	root := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw})
	Check(t, os.WriteFile(filepath.Join(dir, "root.pem"), root, 0o600))
	return dir, logins
}

func forwardTo(c Client) http.Handler {
	target, err := url.Parse(c.URL)
	Check(c.T, err)
	return &httputil.ReverseProxy{Transport: c.HTTP.Transport, Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(target) }}
}

func binaryWith(flags ...string) func(*World) http.Handler {
	return func(w *World) http.Handler { return forwardTo(w.Spawn(flags...).Client) }
}

// fortyDaysBehind runs in this process, since the binary's clock cannot be set.
func fortyDaysBehind(w *World) http.Handler {
	w.Clock.Advance(-40 * 24 * time.Hour)
	return forwardTo(w.Start().Client)
}

func withSteveBanned(w *World) http.Handler {
	p := w.Spawn()
	w.Run("player", "ban", p.Account("Steve").ID)
	return forwardTo(p.Client)
}

func underAnotherOrigin(w *World) http.Handler {
	w.PublicURL = "https://auth.example.test"
	return forwardTo(w.Spawn().Client)
}

func misbehaving(*World) http.Handler {
	return http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		write := func(text string) bool {
			_, err := io.WriteString(rw, text)
			return err == nil && http.NewResponseController(rw).Flush() == nil
		}
		switch r.UserAgent() {
		case "redirect":
			http.Redirect(rw, r, "/elsewhere/join", http.StatusTemporaryRedirect)
		case "endless":
			for write(strings.Repeat(" ", 4096)) {
				time.Sleep(time.Millisecond)
			}
		case "drip":
			for write(" ") {
				time.Sleep(20 * time.Millisecond)
			}
		case "nested":
			write(strings.Repeat("[", 60_000))
		case "date":
			rw.Header().Set("Date", "Mon, 01 Jan 2001 00:00:00 GMT")
			rw.Header().Set("Retry-After", "Mon, 01 Jan 2001 00:01:30 GMT")
			rw.WriteHeader(http.StatusServiceUnavailable)
		case "markup":
			rw.WriteHeader(http.StatusBadRequest)
			write(`{"error": "invalid_request", "message": "a\n§cb ${c}"}`)
		}
	})
}

// javaKit is the compiled kit with its tests.
type javaKit struct{ classPath string }

func compileJavaKit(t *testing.T) javaKit {
	sources, err := filepath.Glob("../clients/java/*/irondoor/*.java")
	Check(t, err)
	dir, gson := t.TempDir(), cmp.Or(os.Getenv("IRONDOOR_TEST_GSON"), "/usr/share/java/gson.jar")
	javac(t, gson, dir, sources...)
	return javaKit{classPath: dir + string(os.PathListSeparator) + gson}
}

func javac(t *testing.T, classPath, dir string, sources ...string) {
	t.Helper()
	// From JDK 20 on, "options" warns that release 8 is old.
	flags := []string{"-J-XX:TieredStopAtLevel=1", "--release", "8", "-Xlint:all,-options", "-Werror", "-cp", classPath, "-d", dir}
	runJDK(t, "javac", append(flags, sources...)...)
}

func (k javaKit) run(w *World, dir string, mainAndArgs ...string) {
	w.T.Helper()
	flags := []string{
		"-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", k.classPath + string(os.PathListSeparator) + dir,
		"-Dserver=" + w.PublicURL, "-Dmojang=" + w.MojangURL,
	}
	runJDK(w.T, "java", append(flags, mainAndArgs...)...)
}

func runJDK(t *testing.T, tool string, args ...string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*Patience)
	defer cancel()
	if out, err := exec.CommandContext(ctx, tool, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", tool, err, out)
	}
}

// javaGuide makes a program of the guide's snippets, except the one that needs the game.
func javaGuide(t *testing.T, server string) string {
	guide, err := os.ReadFile("../docs/java-kit.md")
	Check(t, err)
	frame, err := os.ReadFile("../clients/java/test/Guide.java.in")
	Check(t, err)
	local := strings.NewReplacer("https://auth.example.org", server, "https://api.example.org/totems", server+CheckPath)
	var snippets []string
	for _, block := range regexp.MustCompile("(?s)```java\n(.*?)```").FindAllStringSubmatch(string(guide), -1) {
		if !strings.Contains(block[1], "net.minecraft") {
			snippets = append(snippets, local.Replace(block[1]))
		}
	}
	code := strings.Join(snippets, "\n")
	if strings.Count(code, "://") != strings.Count(code, server) {
		t.Fatalf("a snippet names a host that is not the test's:\n%s", code)
	}
	return strings.Replace(string(frame), "// SNIPPETS", code, 1)
}
