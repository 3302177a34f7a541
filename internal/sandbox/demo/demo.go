// Package demo is the sandbox's example of a site with "Sign in with Minecraft".
// It reaches the server over HTTP only, as any site would. Fill in a [Site] and
// serve its [Site.Handler].
package demo

import (
	"crypto/rand"
	"crypto/subtle"
	"embed"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"time"
)

//go:embed site
var files embed.FS

const stateCookie = "demo_state"

// Site is a registered service.
type Site struct {
	Server   string // Irondoor's public URL
	Slug     string
	Redirect string // the site's front page, as registered
}

// Handler serves the site.
func (s Site) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /signin", s.start)
	mux.HandleFunc("POST /signin", s.finish)
	mux.HandleFunc("GET /dash", func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, s.Server+"/dash", http.StatusFound)
	})
	for route, file := range map[string]string{"/{$}": "index.html", "/app.js": "app.js", "/style.css": "style.css"} {
		mux.HandleFunc("GET "+route, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src data: "+s.Server+"; frame-ancestors 'none'")
			http.ServeFileFS(w, r, files, "site/"+file)
		})
	}
	return http.NewCrossOriginProtection().Handler(mux)
}

// start ties a sign-in to this browser, so that nobody can plant their own token with a link.
func (s Site) start(w http.ResponseWriter, r *http.Request) {
	state := rand.Text()
	setState(w, state, 600)
	query := url.Values{"service": {s.Slug}, "redirect": {s.Redirect}, "state": {state}}
	http.Redirect(w, r, s.Server+"/v1/auth/service/exchange?"+query.Encode(), http.StatusFound)
}

func setState(w http.ResponseWriter, state string, seconds int) {
	// On https, add Secure.
	http.SetCookie(w, &http.Cookie{Name: stateCookie, Value: state, Path: "/signin", MaxAge: seconds, HttpOnly: true, SameSite: http.SameSiteLaxMode})
}

type player struct {
	UUID string `json:"uuid"`
	Name string `json:"name"`
	Face string `json:"face"`
}

// finish asks the server whose token the page has found in its fragment.
func (s Site) finish(w http.ResponseWriter, r *http.Request) {
	state, err := r.Cookie(stateCookie)
	if err != nil || state.Value == "" || subtle.ConstantTimeCompare([]byte(state.Value), []byte(r.PostFormValue("state"))) != 1 {
		http.Error(w, "This sign-in was not started in this browser. Start again.", http.StatusForbidden)
		return
	}
	setState(w, "", -1)

	// Without ?service=, a token meant for another site could pass.
	check, err := http.NewRequestWithContext(r.Context(), http.MethodGet, s.Server+"/auth/verify?service="+url.QueryEscape(s.Slug), nil)
	if err != nil {
		http.Error(w, "The sign-in server's URL is not valid.", http.StatusInternalServerError)
		return
	}
	check.Header.Set("Authorization", "Bearer "+r.PostFormValue("token"))
	reply, err := (&http.Client{Timeout: 10 * time.Second}).Do(check)
	if err != nil {
		http.Error(w, "The token could not be checked. Try again.", http.StatusBadGateway)
		return
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		var refusal struct{ Message string }
		_ = json.NewDecoder(io.LimitReader(reply.Body, 4<<10)).Decode(&refusal) // the status says enough without it
		http.Error(w, "The token was not accepted. "+refusal.Message, reply.StatusCode)
		return
	}

	// A real site would open a session of its own here, keyed by the UUID.
	id := reply.Header.Get("X-Auth-Request-User")
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(player{id, reply.Header.Get("X-Auth-Request-Preferred-Username"), s.Server + "/v1/players/" + id + "/face.png"})
}
