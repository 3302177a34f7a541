package page

import (
	"cmp"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"time"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
	"irondoor/internal/language"
	"irondoor/internal/oauth"
)

const (
	languageCookie = "language"
	languageLife   = 365 * 24 * time.Hour
)

// Language is the one that the player chose, or else their browser's, or else the community's.
func (k *Kit) Language(r *http.Request) *language.Language {
	for _, tag := range httpkit.CookieValues(r, k.Cookies.Name(languageCookie)) {
		if l := language.Find(tag); l != nil {
			return l
		}
	}
	return cmp.Or(language.Match(r.Header.Get("Accept-Language")), k.Config.Community.Language)
}

// setLanguage gives a page its voice, and the switch if it can be come back to.
func (k *Kit) setLanguage(r *http.Request, f *Frame) {
	if f.Section == "admin" || f.Section == "services" || f.Wide { // these are not for players
		f.Voice = Voice{language.Find(language.English)}
		return
	}
	f.Voice = Voice{k.Language(r)}
	if f.Again == "" && r.Method != http.MethodPost {
		f.Again = r.URL.RequestURI()
	}
	// Under a site's host the form would be another site's, and the cookie is out of reach.
	// The path is encoded, so that no page holds words or addresses that a link has brought.
	f.Again = base64.RawURLEncoding.EncodeToString([]byte(showAgain(f.Again)))
	if f.Again != "" && f.Base == "" && len(f.Again) < httpkit.SmallBody-100 {
		f.Languages = language.All()
	}
}

// showAgain checks the path that the switch leads back to, and returns "" for any that is not one of this server's pages.
func showAgain(path string) string {
	target, query, _ := strings.Cut(path, "?")
	if target == oauth.LogoutPath {
		values, _ := url.ParseQuery(query) // what cannot be read is dropped
		return target + "?" + values.Encode()
	}
	if path = ReturnPath(path); path == AccountPath && target != AccountPath {
		return ""
	}
	return path
}

func (k *Kit) switchLanguage(w http.ResponseWriter, r *http.Request) error {
	form, err := httpkit.ReadForm(w, r)
	if err != nil {
		return err
	}
	l := language.Find(form.Get("language"))
	if l == nil {
		return identity.BadRequest("That language is not on offer.")
	}
	k.Cookies.Keep(w, k.Cookies.Name(languageCookie), l.Tag, languageLife)
	again, _ := base64.RawURLEncoding.DecodeString(form.Get("again")) // showAgain checks whatever this gives
	// Not GoTo, whose empty fragment would drop a map's position.
	return httpkit.Redirect(w, http.StatusSeeOther, cmp.Or(showAgain(string(again)), AccountPath))
}
