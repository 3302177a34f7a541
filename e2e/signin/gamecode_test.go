package signin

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

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/sandbox/game"
)

func TestGameCodeLastsFiveMinutesAndWorksOnce(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithGame)
	screen, late := s.PlayAs("Steve", game.Protocol), s.GameCode("Alex")
	Says(t, screen, w.PublicURL+SignInPage, "5 minutes", "never give it")
	code := CodeOn(t, screen)
	s.EnterCode("0000-1111").ErrorPage(401, "not a game code")

	w.Clock.Advance(5*time.Minute - time.Second)
	token := s.Visitor(w).SignInByCode(" " + strings.ToLower(strings.ReplaceAll(code, "-", " "))).Cookie(DashCookie)
	Equal(t, "the method", s.Sessions(token, "").Items[0].Method, "game_code")
	s.EnterCode(code).ErrorPage(401, "not known")
	w.Clock.Advance(time.Second)
	s.EnterCode(late).ErrorPage(401, "not known")
}

func TestGameCodeIsNeitherStoredNorLogged(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithGame)
	code := s.GameCode("Sunny")
	files, err := filepath.Glob(w.DSN + "*")
	Check(t, err)
	kept := []byte(s.Log.String())
	for _, file := range files {
		content, err := os.ReadFile(file)
		Check(t, err)
		kept = append(kept, content...)
	}
	Equal(t, "the ticket is in what was read", bytes.Contains(kept, []byte(`"name":"Sunny"`)), true)
	Equal(t, "the code is kept", regexp.MustCompile(strings.ReplaceAll(code, "-", "-?")).Match(kept), false)
}

func TestGameCodeRacesThroughTwoServers(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		issuer := w.Start(WithGame)
		other := w.Start(func(s *config.Settings) { s.GameAddress = issuer.Game.String() })
		other.Visitor(w).SignInByCode(issuer.GameCode("Alex"))

		code, replies := issuer.GameCode("Steve"), make([]Reply, 16)
		var wg sync.WaitGroup
		for i := range replies {
			wg.Go(func() { replies[i] = []*Replica{issuer, other}[i%2].EnterCode(code) })
		}
		wg.Wait()
		winners := 0
		for _, r := range replies {
			if r.Status == 200 {
				winners++
			} else {
				r.ErrorPage(401, "not known")
			}
		}
		Equal(t, "the number of sign-ins", winners, 1)
	})
}

func TestGameCodeGuessesAreLimitedWithTheGeneralLimitOff(t *testing.T) {
	s := NewWorld(t).Start(WithGame, Unlimited, BehindProxy)
	code, guesser := s.GameCode("Steve"), s.From("203.0.113.7")
	for range 10 {
		guesser.EnterCode("2222-2222").Is(401)
	}
	r := guesser.EnterCode(code)
	r.ErrorPage(429, "too many wrong codes")
	Equal(t, "Retry-After is set", r.Header.Get("Retry-After") != "", true)
	s.From("203.0.113.8").EnterCode(code).Ok()
}

func TestGameCodeFromAnotherSiteIsRefusedAndKept(t *testing.T) {
	s := NewWorld(t).Start(WithGame)
	code := s.GameCode("Steve")
	s.With("Sec-Fetch-Site", "cross-site").EnterCode(code).Is(403).HasHeader("Set-Cookie", "")
	s.With("Origin", "https://elsewhere.example").EnterCode(code).Is(403).HasHeader("Set-Cookie", "")
	s.PostForm(GameCodePath, url.Values{"code": {code}, "redirect": {"https://elsewhere.example/"}}).Is(400).HasHeader("Set-Cookie", "")
	s.EnterCode(code).Ok()
}

func TestGameCodeAndABan(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithGame)
	s.Login("Steve")
	code := s.GameCode("Steve")
	w.Run("player", "ban", w.UUID("Steve"))
	s.EnterCode(code).ErrorPage(403, "banned")
	HoldsNoCode(t, s.PlayAs("Steve", game.Protocol), "banned")
}

func TestGameCodeConfersAdminPowersOnlyByChoice(t *testing.T) {
	w := NewWorld(t)
	strict := w.Start(WithGame, w.WithAdmins("Kai"))
	lenient := w.Start(WithGame, w.WithAdmins("Kai"), func(s *config.Settings) { s.AdminByGameCode = "true" })
	strict.Member(w, "Steve").Register(DraftOf("map"))
	promote := func(s *Replica, name string) Reply {
		return s.Bearer(s.Visitor(w).SignInByCode(s.GameCode(name)).Cookie(DashCookie)).SetLevel("map", "verified")
	}
	promote(strict, "Kai").Is(403)
	promote(lenient, "Alex").Is(403)
	promote(lenient, "Kai").Ok()
}
