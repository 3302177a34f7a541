package face

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/sandbox"
	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
	"irondoor/internal/upstream"
	"irondoor/internal/upstream/mojang"
)

const stranger identity.UUID = "6ab43178-89fd-4905-97f6-0f67d9d76fd9"

func red() color.RGBA  { return color.RGBA{255, 0, 0, 255} }
func blue() color.RGBA { return color.RGBA{0, 0, 255, 255} }

// skinFile has a red face, and is blue in the area hat.
func skinFile(t testing.TB, width, height int, hat image.Rectangle) []byte {
	skin := image.NewRGBA(image.Rect(0, 0, width, height))
	draw.Draw(skin, image.Rect(8, 8, 16, 16), image.NewUniform(red()), image.Point{}, draw.Src)
	draw.Draw(skin, hat, image.NewUniform(blue()), image.Point{}, draw.Src)
	var file bytes.Buffer
	if err := png.Encode(&file, skin); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestHatLayer(t *testing.T) {
	brim, solid := image.Rect(40, 8, 48, 9), image.Rect(32, 0, 64, 32)
	for name, c := range map[string]struct {
		height      int
		hat         image.Rectangle
		top, bottom color.RGBA
	}{
		"no hat":               {64, image.Rectangle{}, red(), red()},
		"a brim":               {64, brim, blue(), red()},
		"a mask":               {64, solid, blue(), blue()},
		"legacy with a brim":   {32, brim, blue(), red()},
		"legacy with a filler": {32, solid, red(), red()},
	} {
		face, ok := cut(skinFile(t, 64, c.height, c.hat))
		if !ok {
			t.Fatalf("%s was refused", name)
		}
		shown, err := png.Decode(bytes.NewReader(encode(face)))
		if err != nil {
			t.Fatal(err)
		}
		top, bottom := color.RGBAModel.Convert(shown.At(127, 15)), color.RGBAModel.Convert(shown.At(0, 16))
		if top != c.top || bottom != c.bottom {
			t.Errorf("%s: %v above %v", name, top, bottom)
		}
	}
}

func FuzzCut(f *testing.F) {
	for _, size := range []image.Point{{64, 64}, {64, 32}, {64, 48}, {128, 128}, {1, 1}} {
		file := skinFile(f, size.X, size.Y, image.Rect(40, 8, 48, 9))
		f.Add(file)
		f.Add(file[:len(file)/2])
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		face, ok := cut(file)
		if !ok {
			return
		}
		// Width and height are at fixed places in a PNG's header.
		if size := string(file[16:24]); size != "\x00\x00\x00\x40\x00\x00\x00\x40" && size != "\x00\x00\x00\x40\x00\x00\x00\x20" {
			t.Errorf("a picture of size %x was accepted", size)
		}
		if face.Rect != image.Rect(0, 0, 8, 8) || !face.Opaque() {
			t.Errorf("the face covers %v, opaque: %t", face.Rect, face.Opaque())
		}
	})
}

// newCache returns a Cache whose upstreams are handler, and where id has signed in.
func newCache(t *testing.T, handler http.Handler, id identity.UUID) *Cache {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	db, err := store.Open(t.Context(), storetest.SQLite(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	if err := db.Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
		return tx.RecordSignIn(ctx, identity.Profile{ID: id, Name: "Steve"}, time.Now())
	}); err != nil {
		t.Fatal(err)
	}
	return New(mojang.New(upstream.New(), config.Upstreams{SessionServer: server.URL, Textures: server.URL}), db)
}

func TestFacesAreCachedAndFallBack(t *testing.T) {
	for name, c := range map[string]struct {
		switches  sandbox.Switches
		generated bool
		downloads int
	}{
		"a skin":            {sandbox.Switches{}, false, 1},
		"a default skin":    {sandbox.Switches{DefaultSkins: true}, true, 0},
		"Mojang is down":    {sandbox.Switches{ProfileOutage: sandbox.OutageHTML503}, true, 0},
		"not a picture":     {sandbox.Switches{TextureOutage: sandbox.OutageGarbage}, true, 1},
		"an oversized file": {sandbox.Switches{TextureOutage: sandbox.OutageOversized}, true, 1},
	} {
		t.Run(name, func(t *testing.T) {
			sim := sandbox.New(sandbox.Options{})
			sim.Set(c.switches)
			steve, err := sim.Account("Steve")
			if err != nil {
				t.Fatal(err)
			}
			id := identity.UUID(steve.ID)
			cache := newCache(t, sim, id)
			for range 3 {
				if generated := bytes.Equal(cache.PNG(t.Context(), id), encode(generate(id))); generated != c.generated {
					t.Errorf("generated: %t", generated)
				}
			}
			if got := cache.PNG(t.Context(), stranger); !bytes.Equal(got, encode(generate(stranger))) || bytes.Equal(got, encode(generate(id))) {
				t.Error("a stranger did not get a generated face of their own")
			}
			if lookups, downloads := sim.Calls(sandbox.RouteSessionProfile), sim.Calls(sandbox.RouteTexture); lookups != 1 || downloads != c.downloads {
				t.Errorf("%d look-ups and %d downloads", lookups, downloads)
			}
		})
	}
}

func TestAnotherHostIsNeverFetched(t *testing.T) {
	var fetched atomic.Int64
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { fetched.Add(1) }))
	defer other.Close()
	for _, way := range []string{"link", "redirect"} {
		cache := newCache(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/texture/0a" {
				http.Redirect(w, r, other.URL+"/texture/0a", http.StatusFound)
				return
			}
			host := map[string]string{"link": other.URL, "redirect": "http://" + r.Host}[way]
			value := fmt.Appendf(nil, `{"textures":{"SKIN":{"url":"%s/texture/0a"}}}`, host)
			_, _ = fmt.Fprintf(w, `{"properties":[{"name":"textures","value":%q}]}`, base64.StdEncoding.EncodeToString(value))
		}), stranger)
		if !bytes.Equal(cache.PNG(t.Context(), stranger), encode(generate(stranger))) || fetched.Load() != 0 {
			t.Errorf("by %s: the other host got %d requests, or the face is not the generated one", way, fetched.Load())
		}
	}
}
