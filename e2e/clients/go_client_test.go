package clients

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
	. "irondoor/e2e/rig"
	"irondoor/internal/registry"
)

// guarded starts a backend that needs the scope in its path, and names its caller.
func guarded(s *Replica, audience string, offline bool) Client {
	guard, err := irondoor.NewGuard(s.URL, irondoor.GuardOptions{Audience: audience, Offline: offline, Log: slog.New(slog.DiscardHandler)})
	Check(s.T, err)
	name := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		caller, _ := irondoor.CallerFrom(r.Context())
		fmt.Fprint(w, caller.Name, " ", caller.UserID)
	})
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		guard.Protect(name, r.URL.Path[1:]).ServeHTTP(w, r)
	}))
	s.T.Cleanup(backend.Close)
	return s.At(backend.URL)
}

func TestGuardAgainstTheServer(t *testing.T) {
	for name, offline := range map[string]bool{"online": false, "offline": true} {
		t.Run(name, func(t *testing.T) {
			const read = "/profile:read"
			w := NewWorld(t)
			s, app, alex := OAuthWorld(w)
			admin := s.Member(w, "Kai")
			admin.Register(DraftOf("own"))
			admin.SetLevel("own", "original").Ok()
			set := app.Tokens(alex)
			tokens := map[string]string{s.URL: s.Login("Alex"), "own": alex.ServiceToken("own"), "map": set.Access}
			s.CheckToken(tokens["own"]).Ok() // so the guard has to refuse it by itself

			notices := NewBackchannel(t)
			w.EditService("map", registry.Draft{BackchannelURL: &notices.URL})
			ended := app.Tokens(alex).Access
			app.Call("revoke", "token", ended).Ok()
			logout := notices.Await(ended)
			for audience, token := range tokens {
				backend := guarded(s, audience, offline)
				Equal(t, "the caller", string(backend.Bearer(token).Get(read).Ok().Body), "Alex "+w.UUID("Alex"))
				backend.Bearer(token).Get("/account:manage").Refused(403, "insufficient_scope", "account:manage")
				for _, other := range []string{tokens[s.URL], tokens["own"], set.Access, set.ID, set.Refresh, logout, s.Join(JoinRequest{}).JoinToken, ""} {
					if other != token {
						backend.Bearer(other).Get(read).Refused(401, "invalid_token")
					}
				}
			}

			backend := guarded(s, s.URL, offline).Bearer(tokens[s.URL])
			s.Logout(tokens[s.URL]).Is(204)
			if offline {
				backend.Get(read).Ok()
				s.Stop()
				backend.Get(read).Ok()
			} else {
				backend.Get(read).Refused(401, "invalid_token")
				s.Stop()
				backend.Get(read).Refused(503, "unavailable")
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
	SameSet(t, "the packages outside the standard library", strings.Fields(imports), "irondoor/client", "github.com/golang-jwt/jwt/v5")
}

func TestAnotherModuleFollowsTheGoGuide(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	page, err := os.ReadFile("../docs/go-client.md")
	Check(t, err)
	blocks := map[string][]string{}
	for _, block := range regexp.MustCompile("(?s)```(\\w+)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		blocks[block[1]] = append(blocks[block[1]], block[2])
	}
	Equal(t, "the number of Go snippets", len(blocks["go"]), 2)
	// Only the addresses change, to those on loopback.
	const mojangOptions = "client.MojangOptions{}"
	Equal(t, "the places that name Mojang", strings.Count(string(page), mojangOptions), 1)
	snippets := strings.NewReplacer("https://auth.example.org", s.URL,
		mojangOptions, fmt.Sprintf("client.MojangOptions{SessionServerURL: %[1]q, ServicesURL: %[1]q}", w.MojangURL),
	).Replace(strings.Join(blocks["go"], "\n"))

	dir := filepath.Join(t.TempDir(), "backend")
	clone, err := filepath.Abs("..")
	Check(t, err)
	Check(t, os.Mkdir(dir, 0o750))
	Check(t, os.Symlink(clone, filepath.Join(dir, "..", "irondoor")))
	Check(t, os.WriteFile(filepath.Join(dir, "main.go"), []byte(guideProgram+snippets), 0o600))
	offlineShell(t, dir, "go mod init example.test/backend\n"+blocks["sh"][0])
	Equal(t, "the output", offlineShell(t, dir, "go run . "+s.Account("Steve").AccessToken), "401\n200\nHello, Steve\n")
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
