package oidc

import (
	"image"
	"image/color"
	"image/png"
	"io"
	"net/http"
	"strings"

	goqr "github.com/piglig/go-qr"

	"irondoor/internal/identity"
	"irondoor/internal/oauth"
)

const (
	quietZone   = 4 // modules of blank border that scanners need
	modulePixel = 8
)

// qr is a QR code with its border.
type qr struct{ code *goqr.QrCode }

func (q qr) size() int          { return q.code.Size() + 2*quietZone }
func (q qr) dark(x, y int) bool { return q.code.Module(x-quietZone, y-quietZone) }

// startQR encodes any well-formed code, so that it tells a guesser nothing.
func (e *Endpoints) startQR(w http.ResponseWriter, r *http.Request, contentType string) (qr, error) {
	userCode, ok := oauth.ParseUserCode(r.URL.Query().Get("user_code"))
	if !ok {
		return qr{}, identity.BadRequest("The parameter user_code must be a code from the device endpoint.")
	}
	code, err := goqr.EncodeText(e.Provider.ApprovalURL(userCode), goqr.Medium)
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Cache-Control", "no-store")
	return qr{code}, err
}

func (e *Endpoints) qrImage(w http.ResponseWriter, r *http.Request) error {
	q, err := e.startQR(w, r, "image/png")
	if err != nil {
		return err
	}
	side := q.size() * modulePixel
	picture := image.NewPaletted(image.Rect(0, 0, side, side), color.Palette{color.White, color.Black})
	for i := range picture.Pix {
		if q.dark(i%side/modulePixel, i/side/modulePixel) {
			picture.Pix[i] = 1
		}
	}
	_ = png.Encode(w, picture) // fails only if the client has left
	return nil
}

// qrText draws the light modules, two rows a line, for a terminal with a dark background.
func (e *Endpoints) qrText(w http.ResponseWriter, r *http.Request) error {
	q, err := e.startQR(w, r, "text/plain; charset=utf-8")
	if err != nil {
		return err
	}
	blocks := map[[2]bool]string{{false, false}: "█", {false, true}: "▀", {true, false}: "▄", {true, true}: " "}
	var text strings.Builder
	for y := 0; y < q.size(); y += 2 {
		for x := range q.size() {
			text.WriteString(blocks[[2]bool{q.dark(x, y), q.dark(x, y+1)}])
		}
		text.WriteByte('\n')
	}
	_, _ = io.WriteString(w, text.String())
	return nil
}
