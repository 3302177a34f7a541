package rig

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"irondoor/internal/account"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// Backchannel plays an app's endpoint for logout notices.
type Backchannel struct {
	URL string

	t       *testing.T
	mu      sync.Mutex
	answer  http.HandlerFunc
	refused int
	tokens  []string
}

// NewBackchannel starts one that takes every notice.
func NewBackchannel(t *testing.T) *Backchannel {
	b := &Backchannel{t: t}
	app := httptest.NewServer(http.HandlerFunc(b.serve))
	t.Cleanup(func() {
		app.CloseClientConnections()
		app.Close()
	})
	b.URL = app.URL + "/notices?tenant=1" // the query must be kept (Back-Channel Logout 1.0 §2.2)
	return b
}

func (b *Backchannel) serve(w http.ResponseWriter, r *http.Request) {
	raw := r.PostFormValue("logout_token") // which needs a POST, and the form's Content-Type (§2.5)
	b.mu.Lock()
	answer := b.answer
	if answer != nil {
		b.refused++
	} else if r.URL.RawQuery == "tenant=1" {
		b.tokens = append(b.tokens, raw)
	}
	b.mu.Unlock()
	if answer != nil {
		answer(w, r)
	}
}

// Fails answers with a handler in place of taking notices, or takes them again after nil.
func (b *Backchannel) Fails(answer http.HandlerFunc) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.answer = answer
}

// Refused counts the notices that came while it failed.
func (b *Backchannel) Refused() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.refused
}

// Taken returns the logout tokens so far.
func (b *Backchannel) Taken() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.tokens)
}

// Await returns the logout token for the session of an access token or an ID token.
func (b *Backchannel) Await(token string) (raw string) {
	b.t.Helper()
	want := ClaimsOf(b.t, token)
	Eventually(b.t, "the app hears of the session's end", func() bool {
		return slices.ContainsFunc(b.Taken(), func(taken string) bool {
			raw = taken
			return ClaimsOf(b.t, raw).SessionID == want.SessionID
		})
	})
	Equal(b.t, "the notice's sub", ClaimsOf(b.t, raw).Subject, want.Subject)
	return raw
}

// SiteFarewell is where an app's players return after signing out. Nothing ever dials it.
const SiteFarewell = "https://map.example.test/bye"

// AddApp registers an app from the shell. The URL for its notices may be empty.
func (w *World) AddApp(c Client, slug, notices string) Party {
	w.T.Helper()
	g := w.Registry()
	g.Catalogue.Names = Catalogue()
	saved, err := g.Create(w.T.Context(), identity.Shell(), registry.Draft{
		Slug: &slug, Name: new("App " + slug), RedirectURLs: []string{SiteBack}, LogoutRedirectURLs: []string{SiteFarewell},
		Permissions: []string{"profile:read"}, BackchannelURL: &notices,
	})
	Check(w.T, err)
	return Party{c, w.PublicURL, slug, saved.Secret}
}

// EditService changes a service from the shell.
func (w *World) EditService(slug string, d registry.Draft) {
	w.T.Helper()
	_, err := w.Registry().Update(w.T.Context(), identity.Shell(), slug, d)
	Check(w.T, err)
}

// BanPlayer bans from the shell.
func (w *World) BanPlayer(name string) {
	w.T.Helper()
	accounts := account.Accounts{DB: OpenStore(w.T, w.DSN), Now: w.Clock.Now}
	Check(w.T, accounts.Ban(w.T.Context(), identity.Shell(), identity.UUID(w.UUID(name)), "griefing: ünïcode ✓"))
}
