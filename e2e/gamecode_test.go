package e2e

import (
	"bytes"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/sandbox/game"
)

const (
	gameCodePath    = "/dash/signin/code"
	gameCodePattern = `\b[2-9A-HJKMNP-TV-Z]{4}-[2-9A-HJKMNP-TV-Z]{4}\b`
)

func withGame(s *config.Settings)  { s.GameListen = "127.0.0.1:0" }
func unlimited(s *config.Settings) { s.RateLimit = "0" }

// playAs joins the game port, and returns the disconnect screen.
func (s *replica) playAs(name string, protocol int32) string {
	s.t.Helper()
	screen, err := game.Client{SessionServer: s.mojangURL, Server: s.game, Protocol: protocol}.Join(s.t.Context(), s.account(name))
	check(s.t, err)
	return screen.String()
}

func (s *replica) gameCode(name string) string {
	s.t.Helper()
	return codeOn(s.t, s.playAs(name, game.Protocol))
}

func codeOn(t *testing.T, screen string) string {
	t.Helper()
	code := regexp.MustCompile(gameCodePattern).FindString(screen)
	if code == "" {
		t.Fatalf("no code in %q", screen)
	}
	return code
}

func holdsNoCode(t *testing.T, screen string, words ...string) {
	t.Helper()
	equal(t, "the code on the screen", regexp.MustCompile(gameCodePattern).FindString(screen), "")
	says(t, screen, words...)
}

func (c client) enterCode(code string) reply {
	return c.postForm(gameCodePath, url.Values{"code": {code}})
}

func (c client) signInByCode(code string) client {
	c.t.Helper()
	c.enterCode(code).ok()
	return c
}

func TestGameCodeLastsFiveMinutesAndWorksOnce(t *testing.T) {
	w := newWorld(t)
	s := w.start(withGame)
	screen, late := s.playAs("Steve", game.Protocol), s.gameCode("Alex")
	says(t, screen, w.publicURL+signInPage, "5 minutes", "never give it")
	code := codeOn(t, screen)
	s.enterCode("0000-1111").errorPage(401, "not a game code")

	w.clock.advance(5*time.Minute - time.Second)
	token := s.visitor(w).signInByCode(" " + strings.ToLower(strings.ReplaceAll(code, "-", " "))).cookie(dashCookie)
	equal(t, "the method", s.sessions(token, "").Items[0].Method, "game_code")
	s.enterCode(code).errorPage(401, "not known")
	w.clock.advance(time.Second)
	s.enterCode(late).errorPage(401, "not known")
}

func TestGameCodeIsNeitherStoredNorLogged(t *testing.T) {
	w := newWorld(t)
	s := w.start(withGame)
	code := s.gameCode("Sunny")
	files, err := filepath.Glob(w.dsn + "*")
	check(t, err)
	kept := []byte(s.log.String())
	for _, file := range files {
		content, err := os.ReadFile(file)
		check(t, err)
		kept = append(kept, content...)
	}
	equal(t, "the ticket is in what was read", bytes.Contains(kept, []byte(`"name":"Sunny"`)), true)
	equal(t, "the code is kept", regexp.MustCompile(strings.ReplaceAll(code, "-", "-?")).Match(kept), false)
}

func TestGameCodeRacesThroughTwoServers(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		issuer := w.start(withGame)
		other := w.start(func(s *config.Settings) { s.GameAddress = issuer.game.String() })
		other.visitor(w).signInByCode(issuer.gameCode("Alex"))

		code, replies := issuer.gameCode("Steve"), make([]reply, 16)
		var wg sync.WaitGroup
		for i := range replies {
			wg.Go(func() { replies[i] = []*replica{issuer, other}[i%2].enterCode(code) })
		}
		wg.Wait()
		winners := 0
		for _, r := range replies {
			if r.status == 200 {
				winners++
			} else {
				r.errorPage(401, "not known")
			}
		}
		equal(t, "the number of sign-ins", winners, 1)
	})
}

func TestGameCodeGuessesAreLimitedWithTheGeneralLimitOff(t *testing.T) {
	s := newWorld(t).start(withGame, unlimited, behindProxy)
	code, guesser := s.gameCode("Steve"), s.from("203.0.113.7")
	for range 10 {
		guesser.enterCode("2222-2222").is(401)
	}
	r := guesser.enterCode(code)
	r.errorPage(429, "too many wrong codes")
	equal(t, "Retry-After is set", r.header.Get("Retry-After") != "", true)
	s.from("203.0.113.8").enterCode(code).ok()
}

func TestGameCodeFromAnotherSiteIsRefusedAndKept(t *testing.T) {
	s := newWorld(t).start(withGame)
	code := s.gameCode("Steve")
	s.with("Sec-Fetch-Site", "cross-site").enterCode(code).is(403).hasHeader("Set-Cookie", "")
	s.with("Origin", "https://elsewhere.example").enterCode(code).is(403).hasHeader("Set-Cookie", "")
	s.postForm(gameCodePath, url.Values{"code": {code}, "redirect": {"https://elsewhere.example/"}}).is(400).hasHeader("Set-Cookie", "")
	s.enterCode(code).ok()
}

func TestGameCodeAndABan(t *testing.T) {
	w := newWorld(t)
	s := w.start(withGame)
	s.login("Steve")
	code := s.gameCode("Steve")
	w.run("player", "ban", w.uuid("Steve"))
	s.enterCode(code).errorPage(403, "banned")
	holdsNoCode(t, s.playAs("Steve", game.Protocol), "banned")
}

func TestGameCodeConfersAdminPowersOnlyByChoice(t *testing.T) {
	w := newWorld(t)
	strict := w.start(withGame, w.withAdmins("Kai"))
	lenient := w.start(withGame, w.withAdmins("Kai"), func(s *config.Settings) { s.AdminByGameCode = "true" })
	strict.member(w, "Steve").register(draftOf("map"))
	promote := func(s *replica, name string) reply {
		return s.bearer(s.visitor(w).signInByCode(s.gameCode(name)).cookie(dashCookie)).setLevel("map", "verified")
	}
	promote(strict, "Kai").is(403)
	promote(lenient, "Alex").is(403)
	promote(lenient, "Kai").ok()
}
