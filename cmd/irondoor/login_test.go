package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"

	"irondoor/client"
	"irondoor/internal/sandbox"
)

// loginPeers is a simulator, and a server that grants whatever is asked and
// names its token after the join request.
type loginPeers struct {
	server, simulatorURL string
	simulator            *sandbox.Simulator
	steve                sandbox.Account
}

// startLoginPeers takes the answer to GET /sandbox, where SIM is the simulator.
func startLoginPeers(t *testing.T, announcement string) loginPeers {
	t.Helper()
	simulator := sandbox.New(sandbox.Options{})
	upstream := httptest.NewServer(simulator)
	t.Cleanup(upstream.Close)
	steve, err := simulator.Account("Steve")
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("IRONDOOR_SESSION_SERVER_URL", upstream.URL)
	t.Setenv("IRONDOOR_MINECRAFT_SERVICES_URL", upstream.URL)
	t.Setenv(minecraftTokenEnv, "")

	mux := http.NewServeMux()
	if announcement != "" {
		mux.HandleFunc("GET /sandbox", func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprintf(w, `{"simulatorUrl":%q}`, strings.ReplaceAll(announcement, "SIM", upstream.URL))
		})
	}
	mux.HandleFunc("POST /v1/auth/session/minecraft/join", func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		sum := sha256.Sum256([]byte("irondoor-join-v1\nhttp://" + r.Host + "\n" + string(body)))
		fmt.Fprintf(w, `{"serverId":"%x","joinToken":%q}`, sum[:20], body)
	})
	mux.HandleFunc("POST /v1/auth/session/minecraft/verify", func(w http.ResponseWriter, r *http.Request) {
		var req struct{ JoinToken string }
		_ = json.NewDecoder(r.Body).Decode(&req)
		fmt.Fprintf(w, `{"accessToken":%q,"expiresIn":60}`, req.JoinToken)
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return loginPeers{server: server.URL, simulatorURL: upstream.URL, simulator: simulator, steve: steve}
}

func (p loginPeers) login(t *testing.T, args ...string) (string, error) {
	t.Helper()
	var cmd loginCmd
	if _, err := kong.Must(&cmd).Parse(append([]string{"--server", p.server}, args...)); err != nil {
		return "", err
	}
	var out bytes.Buffer
	err := cmd.Run(t.Context(), &console{Out: &out, Err: io.Discard})
	return out.String(), err
}

func writeTokenFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestLoginAsksForTheScopesGiven(t *testing.T) {
	p := startLoginPeers(t, "SIM")
	for scopes, args := range map[string][]string{
		``:                        nil,
		`,"scopes":[]`:            {"--scope", ""},
		`,"scopes":["a","b","c"]`: {"--scope", "a,b", "--scope", "c"},
	} {
		got, err := p.login(t, append(args, "--name", "steve", "-q")...)
		if want := `{"userId":"` + p.steve.ID + `","name":"Steve"` + scopes + "}\n"; got != want {
			t.Errorf("%q: got %q, %v; want %q", args, got, err, want)
		}
	}
}

func TestLoginWithAMinecraftToken(t *testing.T) {
	p := startLoginPeers(t, "")
	t.Setenv(minecraftTokenEnv, "the file wins")
	out, err := p.login(t, "--json", "--token-file", writeTokenFile(t, "\uFEFF"+p.steve.AccessToken+"\r\n"))
	var got loginResult
	if err != nil || json.Unmarshal([]byte(out), &got) != nil ||
		got.UserID != p.steve.ID || got.Name != "Steve" || got.ExpiresIn != 60 || got.Scopes == nil {
		t.Errorf("got %s, %v", out, err)
	}
	t.Setenv(minecraftTokenEnv, p.steve.AccessToken)
	if out, err := p.login(t); !strings.Contains(out, "Player:   Steve\nUUID:     "+p.steve.ID) {
		t.Errorf("got %s, %v", out, err)
	}
	if joins := p.simulator.Calls(sandbox.RouteJoin); joins != 2 {
		t.Errorf("two logins made %d joins", joins)
	}
}

func TestLoginNamesTheCause(t *testing.T) {
	good := writeTokenFile(t, "sandbox.c3RldmU")
	for _, c := range []struct {
		announcement string
		args         []string
		cause        string
	}{
		{"SIM", nil, "say who logs in"},
		{"SIM", []string{"--name", "a b"}, "printable ASCII"},
		{"SIM", []string{"--name", "Steve", "--token-file", good}, "can't be used together"},
		{"", []string{"--name", "Steve"}, "is not a sandbox"},
		{"SIM/path", []string{"--name", "Steve"}, "not a loopback origin"},
		{"", []string{"--token-file", "sandbox.c3RldmU"}, "--token-file: no such file"},
		{"", []string{"--token-file", writeTokenFile(t, "\n")}, "is empty"},
		{"", []string{"--token-file", writeTokenFile(t, strings.Repeat("a", maxMinecraftToken+1))}, "over 16 KiB"},
		{"", []string{"--token-file", writeTokenFile(t, "expired")}, "wrong or has expired"},
	} {
		p := startLoginPeers(t, c.announcement)
		out, err := p.login(t, c.args...)
		if err == nil || !strings.Contains(err.Error(), c.cause) || out != "" || p.simulator.Calls(sandbox.RouteJoin) > 0 {
			t.Errorf("%q: got %q, %v; want %q and no join", c.args, out, err, c.cause)
		}
	}
}

func TestLoginKeepsATokenWithOneProvider(t *testing.T) {
	p := startLoginPeers(t, "")
	t.Setenv(minecraftTokenEnv, p.steve.AccessToken)
	cmd := loginCmd{MinecraftServicesURL: p.simulatorURL}
	if _, err := cmd.tokenAccount(t.Context()); err == nil || !strings.Contains(err.Error(), "or neither") {
		t.Errorf("got %v", err)
	}
}

func TestLoginTrustsOnlyLoopbackSimulators(t *testing.T) {
	for raw, want := range map[string]bool{
		"http://127.0.0.1:8081": true, "http://[::1]:8081/": true, "http://localhost:8081": true,
		"http://192.0.2.1": false, "http://localhost.example": false, "http://localhost@a.example": false,
		"http://127.0.0.1/admin?": false, "ftp://127.0.0.1": false, "": false,
	} {
		if isLoopbackOrigin(raw) != want {
			t.Errorf("%q: want %v", raw, want)
		}
	}
}

func TestLoginPrintsNamesAsText(t *testing.T) {
	var out bytes.Buffer
	token := client.Token{AccessToken: "t", ExpiresAt: time.Unix(0, 0), Scopes: []string{"a\nToken: b"}}
	err := new(loginCmd).print(&console{Out: &out}, client.Profile{Name: "\x1b[2J\u202e"}, token)
	if got := out.String(); err != nil || !strings.Contains(got, `"\x1b[2J\u202e"`) || strings.Count(got, "\n") != 5 {
		t.Errorf("got %q, %v", got, err)
	}
}
