package face

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"testing"
)

func TestTransparentFacePixelsKeepTheirColour(t *testing.T) {
	area := image.Rect(0, 0, 64, 64)
	for _, alpha := range []uint8{0, 1, 128, 255} {
		pixel := color.NRGBA{200, 100, 50, alpha}
		plain, deep, indexed := image.NewNRGBA(area), image.NewNRGBA64(area), image.NewPaletted(area, color.Palette{color.NRGBA{}, pixel})
		plain.SetNRGBA(9, 10, pixel)
		deep.SetNRGBA64(9, 10, color.NRGBA64{200 * 257, 100 * 257, 50 * 257, uint16(alpha) * 257})
		indexed.SetColorIndex(9, 10, 1)
		for _, skin := range []image.Image{plain, deep, indexed} {
			var file bytes.Buffer
			if err := png.Encode(&file, skin); err != nil {
				t.Fatal(err)
			}
			face, ok := cut(file.Bytes())
			if !ok {
				t.Fatalf("a %T was refused", skin)
			}
			if got := face.RGBAAt(1, 2); got != (color.RGBA{200, 100, 50, 255}) {
				t.Errorf("%v in a %T is shown as %v", pixel, skin, got)
			}
		}
	}
}
