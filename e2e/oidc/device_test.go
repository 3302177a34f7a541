package oidc

import (
	"bytes"
	"image"
	"image/png"
	"strings"
	"testing"
	"time"

	goqr "github.com/piglig/go-qr"

	. "irondoor/e2e/rig"
)

func TestDeviceFlowFollowsRFC8628(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, other, alex := OAuthWorld(w)
		p := s.Party(w, alex, "app", true)
		p.Call("device", "scope", ManageScope).Fault(400, "invalid_scope")
		d := p.StartDevice()
		InOrder(t, "the links", []string{d.URI, d.Complete}, s.URL+"/dash/device", s.URL+d.Page())
		Equal(t, "expires_in and interval", [2]int{d.ExpiresIn, d.Interval}, [2]int{600, 5})
		p.Poll(d).Fault(400, "authorization_pending")
		p.Poll(d).Fault(400, "slow_down")
		w.Clock.Advance(5 * time.Second)
		p.Poll(d).Fault(400, "authorization_pending")

		typed := "/dash/device?user_code=" + strings.ToLower(strings.ReplaceAll(d.UserCode, "-", "+"))
		alex.PostForm(typed, alex.ConsentForm(typed, "allow")).Ok()
		alex.Get(d.Page()).ErrorPage(400, "works once")
		other.Poll(d).Fault(400, "invalid_grant")
		Equal(t, "sub", p.IDClaims(p.Poll(d).Tokens()).Subject, w.UUID("Alex"))
		p.Poll(d).Fault(400, "invalid_grant")

		denied := p.StartDevice() // asked again, although consent stands
		alex.PostForm(denied.Page(), alex.ConsentForm(denied.Page(), "cancel")).Ok()
		p.Poll(denied).Fault(400, "access_denied")

		bound := p.ApprovedDevice(alex, "code_challenge", PKCEChallenge, "code_challenge_method", "S256")
		p.Poll(bound).Fault(400, "invalid_grant", "code_verifier")
		p.Poll(bound, "code_verifier", PKCEVerifier).Tokens()

		waiting, approved := p.StartDevice(), p.ApprovedDevice(alex)
		p.Poll(approved, "code_verifier", PKCEVerifier).Fault(400, "invalid_grant", "code_challenge")
		w.Clock.Advance(10 * time.Minute)
		p.Poll(waiting).Fault(400, "expired_token")
		p.Poll(approved).Fault(400, "expired_token")
		alex.Get(waiting.Page()).ErrorPage(400, "10 minutes")

		alex.Patch("app", ServiceDraft{Flows: []string{"code"}}).Ok()
		p.Call("device").Fault(400, "unauthorized_client")
	})
}

func TestWrongUserCodesAreLimitedByAddress(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft, BehindProxy)
	alex := s.Member(w, "Alex")
	d, guesser := s.Party(w, alex, "app", true).StartDevice(), alex.From("203.0.113.5")
	for range 15 { // a right code costs nothing
		guesser.Get(d.Page()).Ok()
	}
	for range 10 {
		guesser.Get("/dash/device?user_code=BBBB-BBBB").ErrorPage(400, "not known")
	}
	// The limit refills by the real clock, so a slow machine may earn a few more.
	more := 0
	for guesser.Get("/dash/device?user_code=BBBB-BBBB").Status != 429 || guesser.Get(d.Page()).Status != 429 {
		if more++; more > 10 {
			t.Fatal("twenty wrong codes were not enough to be refused")
		}
	}
	alex.From("203.0.113.6").Get(d.Page()).Ok()
}

// onTerminal draws block characters as light on dark.
func onTerminal(text string) image.Image {
	const scale = 4
	var rows [][]rune
	for line := range strings.Lines(text) {
		rows = append(rows, []rune(strings.TrimSuffix(line, "\n")))
	}
	screen := image.NewGray(image.Rect(0, 0, len(rows[0])*scale, len(rows)*2*scale))
	for i := range screen.Pix {
		x, y := i%screen.Stride/scale, i/screen.Stride/scale
		if strings.ContainsRune([]string{"█▀", "█▄"}[y%2], rows[y/2][x]) {
			screen.Pix[i] = 255
		}
	}
	return screen
}

func TestQRCodesDecodeToTheLink(t *testing.T) {
	s, p, _ := OAuthWorld(NewWorld(t))
	d := p.StartDevice()
	picture, err := png.Decode(bytes.NewReader(s.At(d.QRImage).Get("").Ok().HasHeader("Content-Type", "image/png").Body))
	Check(t, err)
	for name, drawn := range map[string]image.Image{"the PNG": picture, "the text": onTerminal(string(s.At(d.QRText).Get("").Ok().Body))} {
		link, err := goqr.Decode(drawn)
		Check(t, err)
		Equal(t, name, link, d.Complete)
	}
	s.Get("/oauth/device/qr.png?user_code=anything-else").Fault(400, "invalid_request", "user_code")
}
