package client

import (
	"bytes"
	"crypto/elliptic"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"testing"
)

// keySet holds one key, the curve's generator, with its bytes divided between x and y at split.
func keySet(alg string, split int) []byte {
	curve := elliptic.P256().Params()
	point, encode := slices.Concat(curve.Gx.Bytes(), curve.Gy.Bytes()), base64.RawURLEncoding.EncodeToString
	return fmt.Appendf(nil, `{"keys":[{"kid":"a","kty":"EC","crv":"P-256","alg":%q,"x":%q,"y":%q}]}`, alg, encode(point[:split]), encode(point[split:]))
}

func TestReadKeysPassesOverOtherKinds(t *testing.T) {
	keys, err := readKeys(bytes.Replace(keySet("ES256", 32), []byte("["), []byte(`[{"kid":"b","alg":"RS256","n":"AQAB"},`), 1))
	if err != nil || len(keys) != 1 || keys["a"] == nil {
		t.Errorf("got %v, %v", keys, err)
	}
}

func FuzzReadKeys(f *testing.F) {
	good := keySet("ES256", 32)
	for _, seed := range [][]byte{good, good[:90], keySet("ES256", 31), keySet("HS256", 32), []byte(`{"keys":[null]}`), []byte(`null`)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		keys, err := readKeys(body)
		if (err == nil) == (len(keys) == 0) {
			t.Fatalf("%d keys, and the error %v", len(keys), err)
		}
		type entry struct{ Kid, Alg, X, Y string }
		var set struct{ Keys []entry }
		_ = json.Unmarshal(body, &set) // without entries, any key fails below
		for id, key := range keys {
			point, err := key.Bytes()
			if err != nil || key.Curve != elliptic.P256() {
				t.Fatalf("the key %q is not on P-256: %v", id, err)
			}
			if !slices.ContainsFunc(set.Keys, func(e entry) bool {
				x, _ := base64.RawURLEncoding.DecodeString(e.X)
				y, _ := base64.RawURLEncoding.DecodeString(e.Y)
				return e.Kid == id && e.Alg == "ES256" && bytes.Equal(x, point[1:33]) && bytes.Equal(y, point[33:])
			}) {
				t.Fatalf("the set publishes no such ES256 key under %q", id)
			}
		}
	})
}
