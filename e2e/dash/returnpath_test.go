package dash

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

func viaMicrosoft(next string) string { return "/dash/signin/microsoft?next=" + url.QueryEscape(next) }

// decodedTickets returns whatever in the stored tickets can be read as base64.
func decodedTickets(t *testing.T, w *World) string {
	var all strings.Builder
	tickets := fmt.Sprint(SelectAll(t, PlainSQL(t, w.DSN), `SELECT payload FROM tickets`))
	for _, word := range regexp.MustCompile(`[A-Za-z0-9+/]+`).FindAllString(tickets, -1) {
		text, _ := base64.RawStdEncoding.DecodeString(word) // most words are not base64
		all.Write(text)
	}
	return all.String()
}

func TestNoReturnPathIsReadableInTheDatabase(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start(WithMicrosoft, Unlimited, func(s *config.Settings) { s.LogLevel = "debug" })
		link := adminLink(w)
		paths := map[string]string{
			ValueOf(link):    link,
			"BCDF-GHJK":      "/dash/device?user_code=BCDF-GHJK",
			"a-sites-state":  "/dash/consent?service=map&state=a-sites-state",
			"an-apps-nonce":  "/oauth/authorize?nonce=an-apps-nonce",
			"a-browsers-tie": "/dash/gate/map?tie=a-browsers-tie",
		}
		hidden := func(secret string) {
			t.Helper()
			InOrder(t, "the tables that hold "+secret, w.TablesHolding(secret))
			Equal(t, "whether a decoded ticket holds "+secret, strings.Contains(decodedTickets(t, w), secret), false)
			Equal(t, "the lines of the log that hold "+secret, s.Log.Count(secret), 0)
		}
		browser, callbacks := s.Visitor(w), map[string]string{}
		for secret, path := range paths { // as in several tabs at once
			callbacks[secret] = browser.PickAccount(viaMicrosoft(path), AsPlayer("Steve"))
			hidden(secret)
		}
		browser.PickAccount(LoginTo("http://localhost/back?key=a-sites-key"), AsPlayer("Steve"))
		hidden("a-sites-key")
		for secret, path := range paths {
			Equal(t, "where the sign-in leads", browser.Get(callbacks[secret]).MovesOnTo(), path)
			hidden(secret)
		}
		browser.PostForm(link, nil).Is(303)
		hidden(ValueOf(link))
	})
}

// Earlier formats stored a started sign-in in the clear.
func TestASignInThatSpansAnUpgradeKeepsItsDestination(t *testing.T) {
	w := NewWorld(t)
	browser := w.Start(WithMicrosoft).Visitor(w)
	callback, err := url.Parse(browser.PickAccount(viaMicrosoft(AccountPage), AsPlayer("Steve")))
	Check(t, err)
	w.Exec(`UPDATE tickets SET payload = '{"verifier":"v","destination":{"path":"/dash/services"}}'`)
	// The simulator would refuse that verifier, so the player declines.
	declined := browser.Get(CallbackPath + "?error=access_denied&state=" + callback.Query().Get("state"))
	Says(t, declined.Is(303).Location(), "next="+url.QueryEscape("/dash/services"))
}
