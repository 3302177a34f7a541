package clients

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

func TestOIDCClientTSSignsInAndOutInChromium(t *testing.T) {
	NeedsPrograms(t)
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	page, err := os.ReadFile("node/oidc-client-ts.html")
	Check(t, err)
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/oidc-client-ts.js" {
			http.ServeFile(w, r, "node/node_modules/oidc-client-ts/dist/browser/oidc-client-ts.min.js")
			return
		}
		_, _ = io.WriteString(w, strings.Replace(string(page), "ISSUER", s.URL, 1))
	}))
	t.Cleanup(site.Close)
	front := strings.Replace(site.URL, "127.0.0.1", "localhost", 1)
	_, err = w.Registry().Create(t.Context(), identity.Shell(), registry.Draft{
		Slug: new("app"), Name: new("App"), Public: new(true), RedirectURLs: []string{front + "/in"}, LogoutRedirectURLs: []string{front + "/out"},
	})
	Check(t, err)

	b := NewTab(t).Open(front).Follow("#in").Follow(MicrosoftButton).Pick("Alex").Follow(AllowButton)
	Equal(t, "what the app learns of the sign-in", Evaluate[string](b, "outcome"), "Alex in everyone")
	token := Evaluate[string](b, "users.signinSilent().then(user => user.access_token)") // by its refresh token
	s.CheckFor("app", token).Ok()

	Equal(t, "what the app learns of the sign-out", Evaluate[string](b.Follow("#out"), "outcome"), "farewell to null")
	s.CheckFor("app", token).Is(401)
	Says(t, b.Follow("#in").URL(), s.URL+SignInPage)
}
