package sandbox

import (
	"crypto/sha256"
	"encoding/hex"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"net/http"
	"strings"
)

// skinURL names a player's skin under the host that r was sent to. The
// texture's name is all that it takes to draw it, so none is stored.
func skinURL(r *http.Request, name string) string {
	seed := sha256.Sum256([]byte("irondoor-sandbox-skin\n" + strings.ToLower(name)))
	return "http://" + r.Host + "/texture/" + hex.EncodeToString(seed[:])
}

func (s *Simulator) texture(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.TextureOutage, sw.RetryAfterSeconds) {
		return
	}
	seed, err := hex.DecodeString(r.PathValue("hash"))
	if err != nil || len(seed) != sha256.Size {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", "image/png")
	_ = png.Encode(w, drawSkin(seed)) // fails only if the client has left
}

// drawSkin draws a miner, whose helmet and lamp are on the hat layer.
func drawSkin(seed []byte) *image.NRGBA {
	tone := []color.NRGBA{{244, 204, 170, 255}, {222, 170, 125, 255}, {181, 124, 84, 255}, {133, 88, 60, 255}}[seed[0]%4]
	helmet := color.NRGBA{60 + seed[1]%160, 70 + seed[2]%130, 60 + seed[3]%160, 255}
	darker := func(c color.NRGBA) color.NRGBA { return color.NRGBA{c.R / 4 * 3, c.G / 4 * 3, c.B / 4 * 3, 255} }
	colours := map[rune]color.NRGBA{
		'.': tone, ',': darker(tone), 'H': helmet, 'B': darker(helmet),
		'h': {40 + seed[4]%90, 28 + seed[4]%45, 24, 255},
		'w': {250, 250, 250, 255},
		'e': {30, 50 + seed[5]%80, 40 + seed[6]%120, 255},
		'L': {255, 236, 150, 255},
	}
	skin := image.NewNRGBA(image.Rect(0, 0, 64, 64))
	fill := func(area image.Rectangle, c color.NRGBA) {
		draw.Draw(skin, area, image.NewUniform(c), image.Point{}, draw.Src)
	}
	paint := func(left int, rows ...string) {
		for y, row := range rows {
			for x, mark := range row {
				skin.SetNRGBA(left+x, 8+y, colours[mark]) // a space is transparent
			}
		}
	}
	fill(image.Rect(0, 0, 32, 16), colours['h'])   // head
	fill(image.Rect(16, 16, 56, 32), helmet)       // body and right arm
	fill(image.Rect(32, 48, 48, 64), helmet)       // left arm
	fill(image.Rect(0, 16, 16, 32), colours['B'])  // right leg
	fill(image.Rect(16, 48, 32, 64), colours['B']) // left leg
	fill(image.Rect(40, 0, 48, 8), helmet)         // the hat's top
	fill(image.Rect(32, 8, 64, 11), helmet)        // and its sides
	paint(8, "hhhhhhhh", "hhhhhhhh", "hh....hh", "h......h", ".we..ew.", "........", "..,..,..", "...,,...")
	paint(40, "HHHLLHHH", "HHHLLHHH", "BBBBBBBB")
	return skin
}
