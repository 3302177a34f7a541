package sandbox

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"
)

const joinPath = "/session/minecraft/join"

// rig is a simulator with a clock that the test moves. Its requests come from
// httptest's address, 192.0.2.1.
type rig struct {
	*Simulator
	t     *testing.T
	clock time.Time
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, clock: time.Unix(1_800_000_000, 0)}
	r.Simulator = New(Options{Now: func() time.Time { return r.clock }})
	return r
}

type answer struct {
	*httptest.ResponseRecorder
	t *testing.T
}

// want checks the status, and that the body holds each text.
func (a answer) want(status int, texts ...string) answer {
	a.t.Helper()
	if a.Code != status || status == http.StatusNoContent && a.Body.Len() > 0 {
		a.t.Fatalf("got %d %q, want %d", a.Code, a.Body, status)
	}
	for _, text := range texts {
		if !strings.Contains(a.Body.String(), text) {
			a.t.Fatalf("the body %q lacks %q", a.Body, text)
		}
	}
	return a
}

func decode[T any](a answer) (body T) {
	a.t.Helper()
	if err := json.Unmarshal(a.Body.Bytes(), &body); err != nil {
		a.t.Fatalf("%v in %q", err, a.Body)
	}
	return body
}

// call sends a request with headers given as name, value, name, value.
func (r *rig) call(method, target, body string, headers ...string) answer {
	req := httptest.NewRequest(method, target, strings.NewReader(body))
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	w := httptest.NewRecorder()
	r.ServeHTTP(w, req)
	return answer{w, r.t}
}

func (r *rig) account(name string) Account {
	r.t.Helper()
	account, err := r.Account(name)
	if err != nil {
		r.t.Fatal(err)
	}
	return account
}

func bare(a Account) string { return strings.ReplaceAll(a.ID, "-", "") }

func joinBody(token, profile, serverID string) string {
	return fmt.Sprintf(`{"accessToken":%q,"selectedProfile":%q,"serverId":%q}`, token, profile, serverID)
}

func (r *rig) joinAs(a Account, serverID string) answer {
	return r.call("POST", joinPath, joinBody(a.AccessToken, bare(a), serverID), "Content-Type", "application/json")
}

func (r *rig) check(name, serverID string) answer {
	return r.call("GET", "/session/minecraft/hasJoined?"+url.Values{"username": {name}, "serverId": {serverID}}.Encode(), "")
}

func (r *rig) whoHolds(token string) answer {
	return r.call("GET", "/minecraft/profile", "", "Authorization", "Bearer "+token)
}
