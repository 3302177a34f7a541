package rig

import (
	"fmt"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"irondoor/internal/config"
	"irondoor/internal/sandbox/game"
)

func (b *Tab) EnterCode(code string) *Tab {
	return b.Fill("#code", code).Follow(ButtonOf(GameCodePath))
}

// CarryOnByCode follows a path to the sign-in page, fills in its form, and returns where that leads.
func (c Client) CarryOnByCode(w *World, path, code string) string {
	c.T.Helper()
	page := c.Get(path)
	for page.Location() != "" {
		page = c.Get(strings.TrimSuffix(strings.TrimPrefix(page.Location(), w.PublicURL), "#"))
	}
	page.Ok()
	// A typing mistake must not lose the destination.
	for _, typed := range []string{"2222-2222", code} {
		form := url.Values{"code": {typed}}
		for _, name := range []string{"next", "platform", "redirect"} {
			form[name] = page.All(`name="` + name + `" value="([^"]+)"`)
		}
		page = c.PostForm(GameCodePath, form)
	}
	return page.MovesOnTo()
}

const (
	GameCodePath    = "/dash/signin/code"
	gameCodePattern = `\b[2-9A-HJKMNP-TV-Z]{4}-[2-9A-HJKMNP-TV-Z]{4}\b`
)

func WithGame(s *config.Settings) { s.GameListen = "127.0.0.1:0" }

func Unlimited(s *config.Settings) { s.RateLimit = "0" }

// PlayAs joins the game port, and returns the disconnect screen.
func (s *Replica) PlayAs(name string, protocol int32) string {
	s.T.Helper()
	screen, err := game.Client{SessionServer: s.MojangURL, Server: s.Game, Protocol: protocol}.Join(s.T.Context(), s.Account(name))
	Check(s.T, err)
	return screen.String()
}

func (s *Replica) GameCode(name string) string {
	s.T.Helper()
	return CodeOn(s.T, s.PlayAs(name, game.Protocol))
}

func CodeOn(t *testing.T, screen string) string {
	t.Helper()
	code := regexp.MustCompile(gameCodePattern).FindString(screen)
	if code == "" {
		t.Fatalf("no code in %q", screen)
	}
	return code
}

func HoldsNoCode(t *testing.T, screen string, words ...string) {
	t.Helper()
	Equal(t, "the code on the screen", regexp.MustCompile(gameCodePattern).FindString(screen), "")
	Says(t, screen, words...)
}

func (c Client) EnterCode(code string) Reply {
	return c.PostForm(GameCodePath, url.Values{"code": {code}})
}

func (c Client) SignInByCode(code string) Client {
	c.T.Helper()
	c.EnterCode(code).Ok()
	return c
}

// PeakMemory is the most that the process has had resident, in KiB.
func (p *Process) PeakMemory() int {
	p.T.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Cmd.Process.Pid))
	Check(p.T, err)
	peak, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s+(\d+)`).FindSubmatch(status)[1]))
	Check(p.T, err)
	return peak
}
