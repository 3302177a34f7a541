package face

import (
	"bytes"
	"crypto/sha256"
	"image"
	"image/color"
	"image/draw"
	"image/png"

	"irondoor/internal/identity"
)

const (
	side  = 8  // of a face on a skin
	scale = 16 // so that it stays sharp where it is shown without image-rendering
)

// cut returns the face of a skin, under its hat.
func cut(file []byte) (*image.RGBA, bool) {
	// The header first, since a small file can describe a huge picture.
	size, err := png.DecodeConfig(bytes.NewReader(file))
	if err != nil || size.Width != 64 || size.Height != 64 && size.Height != 32 {
		return nil, false
	}
	skin, err := png.Decode(bytes.NewReader(file))
	if err != nil {
		return nil, false
	}
	face := image.NewRGBA(image.Rect(0, 0, side, side))
	for i := range side * side {
		face.SetRGBA(i%side, i/side, withoutAlpha(skin.At(8+i%side, 8+i/side)))
	}
	// Old skins fill the unused hat with a solid colour, which the game ignores.
	if size.Height == 64 || !opaque(skin, image.Rect(32, 0, 64, 32)) {
		draw.Draw(face, face.Rect, skin, image.Pt(40, 8), draw.Over)
	}
	return face, true
}

// withoutAlpha returns the colour that a pixel holds, however transparent it is,
// as the game shows the lower layer of a skin.
func withoutAlpha(pixel color.Color) color.RGBA {
	if deep, ok := pixel.(color.NRGBA64); ok { // converting it would multiply by its alpha
		return color.RGBA{uint8(deep.R >> 8), uint8(deep.G >> 8), uint8(deep.B >> 8), 255}
	}
	c := color.NRGBAModel.Convert(pixel).(color.NRGBA)
	return color.RGBA{c.R, c.G, c.B, 255}
}

func opaque(skin image.Image, area image.Rectangle) bool {
	for y := area.Min.Y; y < area.Max.Y; y++ {
		for x := area.Min.X; x < area.Max.X; x++ {
			if _, _, _, alpha := skin.At(x, y).RGBA(); alpha < 0x8000 {
				return false
			}
		}
	}
	return true
}

// generate draws a helmet whose colours and crest follow from the UUID.
func generate(id identity.UUID) *image.RGBA {
	seed := sha256.Sum256([]byte(id))
	iron := color.RGBA{110 + seed[0]%70, 120 + seed[1]%60, 130 + seed[2]%70, 255}
	colours := map[byte]color.RGBA{
		'.': iron,
		'-': {iron.R - 35, iron.G - 35, iron.B - 35, 255},
		'#': {35, 42, 51, 255},
		'o': {255, 180 + seed[3]%60, 61 + seed[4]%120, 255},
		'?': {60 + seed[5]%190, 60 + seed[6]%150, 60 + seed[7]%190, 255},
	}
	face := image.NewRGBA(image.Rect(0, 0, side, side))
	for y, leftHalf := range [side]string{"-???", ".???", "....", "-###", "-#o#", "...#", ".-.#", "--.-"} {
		for x := range side / 2 {
			mark := leftHalf[x]
			if mark == '?' && x < 3 && seed[8+y*4+x]%2 == 0 {
				mark = '.'
			}
			face.SetRGBA(x, y, colours[mark])
			face.SetRGBA(side-1-x, y, colours[mark])
		}
	}
	return face
}

func encode(face *image.RGBA) []byte {
	var palette color.Palette
	large := image.NewPaletted(image.Rect(0, 0, side*scale, side*scale), nil)
	for i := range side * side {
		palette = append(palette, face.At(i%side, i/side))
	}
	for i := range large.Pix {
		large.Pix[i] = uint8(i/large.Stride/scale*side + i%large.Stride/scale)
	}
	large.Palette = palette
	var file bytes.Buffer
	_ = png.Encode(&file, large) // a buffer takes every write
	return file.Bytes()
}
