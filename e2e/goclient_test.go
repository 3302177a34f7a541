package e2e

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	irondoor "irondoor/client"
)

// guarded starts a backend that needs the scope in its path, and names its caller.
func guarded(s *replica, audience string, offline bool) client {
	guard, err := irondoor.NewGuard(s.url, irondoor.GuardOptions{Audience: audience, Offline: offline, Log: slog.New(slog.DiscardHandler)})
	check(s.t, err)
	name := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		caller, _ := irondoor.CallerFrom(r.Context())
		fmt.Fprint(w, caller.Name, " ", caller.UserID)
	})
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		guard.Protect(name, r.URL.Path[1:]).ServeHTTP(w, r)
	}))
	s.t.Cleanup(backend.Close)
	return s.at(backend.URL)
}

func TestGuardAgainstTheServer(t *testing.T) {
	for name, offline := range map[string]bool{"online": false, "offline": true} {
		t.Run(name, func(t *testing.T) {
			const read = "/profile:read"
			w := newWorld(t)
			s, app, alex := oauthWorld(w)
			admin := s.member(w, "Kai")
			admin.register(draftOf("own"))
			admin.setLevel("own", "original").ok()
			set := app.tokens(alex)
			tokens := map[string]string{s.url: s.login("Alex"), "own": alex.serviceToken("own"), "map": set.Access}
			s.checkToken(tokens["own"]).ok() // so the guard has to refuse it by itself

			for audience, token := range tokens {
				backend := guarded(s, audience, offline)
				equal(t, "the caller", string(backend.bearer(token).get(read).ok().body), "Alex "+w.uuid("Alex"))
				backend.bearer(token).get("/account:manage").refused(403, "insufficient_scope", "account:manage")
				for _, other := range []string{tokens[s.url], tokens["own"], set.Access, set.ID, set.Refresh, s.join(joinRequest{}).JoinToken, ""} {
					if other != token {
						backend.bearer(other).get(read).refused(401, "invalid_token")
					}
				}
			}

			backend := guarded(s, s.url, offline).bearer(tokens[s.url])
			s.logout(tokens[s.url]).is(204)
			if offline {
				backend.get(read).ok()
				s.stop()
				backend.get(read).ok()
			} else {
				backend.get(read).refused(401, "invalid_token")
				s.stop()
				backend.get(read).refused(503, "unavailable")
			}
		})
	}
}

// offlineShell runs commands whose Go finds modules in its cache or nowhere.
func offlineShell(t *testing.T, dir, script string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", "-ec", script)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOPROXY=off", "GOSUMDB=off", "GOWORK=off", "GOFLAGS=-buildvcs=false")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

func TestGoPackageImportsNothingOfTheServers(t *testing.T) {
	t.Parallel()
	imports := offlineShell(t, "..", `go list -deps -f '{{if not .Standard}}{{.ImportPath}}{{end}}' ./client`)
	sameSet(t, "the packages outside the standard library", strings.Fields(imports), "irondoor/client", "github.com/golang-jwt/jwt/v5")
}

func TestAnotherModuleFollowsTheGoGuide(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	page, err := os.ReadFile("../docs/go-client.md")
	check(t, err)
	blocks := map[string][]string{}
	for _, block := range regexp.MustCompile("(?s)```(\\w+)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		blocks[block[1]] = append(blocks[block[1]], block[2])
	}
	equal(t, "the number of Go snippets", len(blocks["go"]), 2)
	// Only the addresses change, to those on loopback.
	const mojangOptions = "client.MojangOptions{}"
	equal(t, "the places that name Mojang", strings.Count(string(page), mojangOptions), 1)
	snippets := strings.NewReplacer("https://auth.example.org", s.url,
		mojangOptions, fmt.Sprintf("client.MojangOptions{SessionServerURL: %[1]q, ServicesURL: %[1]q}", w.mojangURL),
	).Replace(strings.Join(blocks["go"], "\n"))

	dir := filepath.Join(t.TempDir(), "backend")
	clone, err := filepath.Abs("..")
	check(t, err)
	check(t, os.Mkdir(dir, 0o750))
	check(t, os.Symlink(clone, filepath.Join(dir, "..", "irondoor")))
	check(t, os.WriteFile(filepath.Join(dir, "main.go"), []byte(guideProgram+snippets), 0o600))
	offlineShell(t, dir, "go mod init example.test/backend\n"+blocks["sh"][0])
	equal(t, "the output", offlineShell(t, dir, "go run . "+s.account("Steve").AccessToken), "401\n200\nHello, Steve\n")
}

// guideProgram calls the guide's functions.
const guideProgram = `package main

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"

	"irondoor/client"
)

func main() {
	token, err := logIn(context.Background(), os.Args[1])
	if err != nil {
		panic(err)
	}
	mux := http.NewServeMux()
	if err := addRoutes(mux); err != nil {
		panic(err)
	}
	var w *httptest.ResponseRecorder
	for _, bearer := range []string{"wrong", token.AccessToken} {
		r := httptest.NewRequest("GET", "/totem", nil)
		r.Header.Set("Authorization", "Bearer "+bearer)
		w = httptest.NewRecorder()
		mux.ServeHTTP(w, r)
		fmt.Println(w.Code)
	}
	fmt.Print(w.Body)
}

`
