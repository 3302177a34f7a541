package client_test

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"irondoor/client"
)

// serve starts a server and a Client for it.
func serve(t *testing.T, handler http.HandlerFunc) *client.Client {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	c, err := client.New(server.URL+"/", client.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// challenge answers join as the server with this origin would.
func challenge(issuer, origin string) string {
	token := "e30." + base64.RawURLEncoding.EncodeToString(fmt.Appendf(nil, `{"iss":%q}`, issuer)) + ".c2ln"
	sum := sha256.Sum256([]byte("irondoor-join-v1\n" + origin + "\n" + token))
	return fmt.Sprintf(`{"serverId":"%.20x","joinToken":%q,"expiresIn":60}`, sum[:], token)
}

// handshake passes join, leaves verify to the caller, and reports each body.
func handshake(verify string, bodies chan<- string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); bodies != nil {
			bodies <- string(body)
		}
		reply := verify
		if r.URL.Path == "/v1/auth/session/minecraft/join" {
			reply = challenge("http://"+r.Host, "http://"+r.Host)
		}
		_, _ = io.WriteString(w, reply)
	}
}

const granted = `{"accessToken":"a.b.c","expiresIn":3600,"scopes":["profile:read"],"addedLater":1}`

func steve() client.LoginRequest {
	return client.LoginRequest{Name: "Steve", Join: func(context.Context, string) error { return nil }}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

func TestLogin(t *testing.T) {
	bodies := make(chan string, 2)
	var joined string
	req := client.LoginRequest{Name: "Steve", UserID: "abc", Join: func(_ context.Context, id string) error {
		joined = id
		return nil
	}}
	before := time.Now()
	token, err := serve(t, handshake(granted, bodies)).Login(t.Context(), req)
	if err != nil || token.AccessToken != "a.b.c" || token.ExpiresIn != time.Hour || !slices.Equal(token.Scopes, []string{"profile:read"}) {
		t.Fatalf("got %+v, %v", token, err)
	}
	if issued := token.ExpiresAt.Add(-time.Hour); issued.Before(before) || issued.After(time.Now()) {
		t.Errorf("ExpiresAt %v is not counted on this clock", token.ExpiresAt)
	}
	if join := <-bodies; join != `{"userId":"abc","name":"Steve"}` {
		t.Errorf("join sent %s", join)
	}
	if verify := <-bodies; !strings.Contains(verify, `"serverId":"`+joined+`"`) || !strings.Contains(verify, `"userId":"abc"`) {
		t.Errorf("joined %q, but verify sent %s", joined, verify)
	}
}

func TestNoScopesIsNotTheDefaults(t *testing.T) {
	bodies := make(chan string, 2)
	req := steve()
	req.Scopes = []string{}
	if _, err := serve(t, handshake(granted, bodies)).Login(t.Context(), req); err != nil {
		t.Fatal(err)
	}
	if join := <-bodies; !strings.Contains(join, `"scopes":[]`) {
		t.Errorf("join sent %s", join)
	}
}

func TestForeignServerIDNeverReachesMojang(t *testing.T) {
	for reply, c := range map[string]struct{ expected, text string }{
		challenge("https://other.example", "https://other.example"):               {"https://other.example", "reached as https://other.example"},
		challenge("not a URL", "https://other.example"):                           {"", "not derived"},
		`{"serverId":"4ed1f46bbe04bc756bcb17c0c7ce3e4632f06a48","joinToken":"x"}`: {"", "not derived"},
	} {
		server := serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, reply) })
		_, err := server.Login(t.Context(), client.LoginRequest{Name: "Steve", Join: func(context.Context, string) error {
			t.Errorf("joined the serverId in %s", reply)
			return nil
		}})
		wantError(t, err, c.text)
		if got, ok := errors.AsType[*client.OriginError](err); !ok || got.Expected != c.expected || got.Dialed != server.Origin() {
			t.Errorf("got %#v", got)
		}
	}
}

func TestFailedJoinEndsTheLogin(t *testing.T) {
	bodies := make(chan string, 8)
	refused := errors.New("refused")
	req := client.LoginRequest{Name: "Steve", Join: func(context.Context, string) error { return refused }}
	if _, err := serve(t, handshake(granted, bodies)).Login(t.Context(), req); !errors.Is(err, refused) || len(bodies) != 1 {
		t.Errorf("got %v after %d requests", err, len(bodies))
	}
}

func TestOneLoginAtATime(t *testing.T) {
	c := serve(t, handshake(granted, nil))
	_, err := c.Login(t.Context(), client.LoginRequest{Name: "Steve", Join: func(ctx context.Context, _ string) error {
		ctx, cancel := context.WithTimeout(ctx, 20*time.Millisecond)
		defer cancel()
		_, err := c.Login(ctx, steve())
		return err
	}})
	wantError(t, err, "wait for an earlier login")
	if _, err := c.Login(t.Context(), steve()); err != nil {
		t.Errorf("the login after a failed one: %v", err)
	}
}

func TestUnusableRepliesAndRequests(t *testing.T) {
	for reply, cause := range map[string]string{
		`<html>`:                  "not the expected JSON",
		`{}`:                      "no usable accessToken",
		`{"accessToken":"a.b.c"}`: "no usable accessToken",
		`{"accessToken":"\u001b[2J","expiresIn":1}`:    "no usable accessToken",
		`{"accessToken":"a","expiresIn":999999999999}`: "not the expected JSON",
		granted + strings.Repeat(" ", 64<<10):          "over 64 KiB",
	} {
		_, err := serve(t, handshake(reply, nil)).Login(t.Context(), steve())
		wantError(t, err, cause)
	}
	c := serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "{}") })
	_, err := c.Login(t.Context(), steve())
	wantError(t, err, "no joinToken")
	_, err = c.Login(t.Context(), client.LoginRequest{Name: "Steve"})
	wantError(t, err, "Name and Join")
	_, err = c.Self(t.Context(), "a.b.c")
	wantError(t, err, "no userId")
	_, err = c.Self(t.Context(), "")
	wantError(t, err, "empty")
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		retryAfter, body string
		want             client.Error
		text             string
	}{
		{"", `{"error":"not_joined","message":"No."}`, client.Error{Status: 401, Code: client.CodeNotJoined, Message: "No."}, "401 not_joined: No."},
		{"20", `<html>`, client.Error{Status: 503, RetryAfter: 20 * time.Second}, "503 Service Unavailable (retry after 20s)"},
		{"Sun, 18 Jan 2026 12:01:00 GMT", ``, client.Error{Status: 429, RetryAfter: time.Minute}, "1m0s"},
		{"-5", `{"message":"\u001b[2J"}`, client.Error{Status: 400, Message: "\x1b[2J"}, `"\x1b[2J"`},
	} {
		_, err := serve(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Date", "Sun, 18 Jan 2026 12:00:00 GMT")
			w.Header().Set("Retry-After", c.retryAfter)
			w.WriteHeader(c.want.Status)
			_, _ = io.WriteString(w, c.body)
		}).Login(t.Context(), steve())
		wantError(t, err, c.text)
		if got, ok := errors.AsType[*client.Error](err); !ok || *got != c.want {
			t.Errorf("got %#v, want %#v", got, c.want)
		}
	}
}

func TestSelf(t *testing.T) {
	player, err := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/v1/profile/self" && r.Header.Get("Authorization") == "Bearer a.b.c" {
			_, _ = io.WriteString(w, `{"userId":"id","name":"Steve","permissions":["player:manage"]}`)
		}
	}).Self(t.Context(), "a.b.c")
	if err != nil || player.UserID != "id" || player.Name != "Steve" || len(player.Permissions) != 1 {
		t.Errorf("got %+v, %v", player, err)
	}
}

func TestRedirectsAreNotFollowed(t *testing.T) {
	c := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/elsewhere" {
			t.Error("a token was carried through a redirect")
			return
		}
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	})
	_, err := c.Self(t.Context(), "a.b.c")
	wantError(t, err, "redirects are not followed")
	own := &http.Client{}
	err = mojangAt(t, c.Origin(), own).JoinFunc("secret", strings.Repeat("0", 32))(t.Context(), "a")
	wantError(t, err, "redirects are not followed")
	if own.CheckRedirect != nil || own.Timeout != 0 {
		t.Error("the caller's http.Client was changed")
	}
}
