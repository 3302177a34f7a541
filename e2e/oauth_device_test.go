package e2e

import (
	"bytes"
	"image"
	"image/png"
	"strings"
	"testing"
	"time"

	goqr "github.com/piglig/go-qr"
)

func TestDeviceFlowFollowsRFC8628(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, other, alex := oauthWorld(w)
		p := s.party(w, alex, "app", true)
		p.call("device", "scope", manageScope).fault(400, "invalid_scope")
		d := p.startDevice()
		inOrder(t, "the links", []string{d.URI, d.Complete}, s.url+"/dash/device", s.url+d.page())
		equal(t, "expires_in and interval", [2]int{d.ExpiresIn, d.Interval}, [2]int{600, 5})
		p.poll(d).fault(400, "authorization_pending")
		p.poll(d).fault(400, "slow_down")
		w.clock.advance(5 * time.Second)
		p.poll(d).fault(400, "authorization_pending")

		typed := "/dash/device?user_code=" + strings.ToLower(strings.ReplaceAll(d.UserCode, "-", "+"))
		alex.postForm(typed, alex.consentForm(typed, "allow")).ok()
		alex.get(d.page()).errorPage(400, "works once")
		other.poll(d).fault(400, "invalid_grant")
		equal(t, "sub", p.idClaims(p.poll(d).tokens()).Subject, w.uuid("Alex"))
		p.poll(d).fault(400, "invalid_grant")

		denied := p.startDevice() // asked again, although consent stands
		alex.postForm(denied.page(), alex.consentForm(denied.page(), "cancel")).ok()
		p.poll(denied).fault(400, "access_denied")

		bound := p.approvedDevice(alex, "code_challenge", pkceChallenge, "code_challenge_method", "S256")
		p.poll(bound).fault(400, "invalid_grant", "code_verifier")
		p.poll(bound, "code_verifier", pkceVerifier).tokens()

		waiting, approved := p.startDevice(), p.approvedDevice(alex)
		p.poll(approved, "code_verifier", pkceVerifier).fault(400, "invalid_grant", "code_challenge")
		w.clock.advance(10 * time.Minute)
		p.poll(waiting).fault(400, "expired_token")
		p.poll(approved).fault(400, "expired_token")
		alex.get(waiting.page()).errorPage(400, "10 minutes")

		alex.patch("app", serviceDraft{Flows: []string{"code"}}).ok()
		p.call("device").fault(400, "unauthorized_client")
	})
}

func TestWrongUserCodesAreLimitedByAddress(t *testing.T) {
	w := newWorld(t)
	s := w.start(withMicrosoft, behindProxy)
	alex := s.member(w, "Alex")
	d, guesser := s.party(w, alex, "app", true).startDevice(), alex.from("203.0.113.5")
	for range 15 { // a right code costs nothing
		guesser.get(d.page()).ok()
	}
	for range 10 {
		guesser.get("/dash/device?user_code=BBBB-BBBB").errorPage(400, "not known")
	}
	// The limit refills by the real clock, so a slow machine may earn a few more.
	more := 0
	for guesser.get("/dash/device?user_code=BBBB-BBBB").status != 429 || guesser.get(d.page()).status != 429 {
		if more++; more > 10 {
			t.Fatal("twenty wrong codes were not enough to be refused")
		}
	}
	alex.from("203.0.113.6").get(d.page()).ok()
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
	s, p, _ := oauthWorld(newWorld(t))
	d := p.startDevice()
	picture, err := png.Decode(bytes.NewReader(s.at(d.QRImage).get("").ok().hasHeader("Content-Type", "image/png").body))
	check(t, err)
	for name, drawn := range map[string]image.Image{"the PNG": picture, "the text": onTerminal(string(s.at(d.QRText).get("").ok().body))} {
		link, err := goqr.Decode(drawn)
		check(t, err)
		equal(t, name, link, d.Complete)
	}
	s.get("/oauth/device/qr.png?user_code=anything-else").fault(400, "invalid_request", "user_code")
}
