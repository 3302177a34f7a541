package token

import (
	"testing"
	"time"

	"irondoor/internal/identity"
)

const issuer = "https://auth.example.org"

func newRing(t testing.TB) *Keyring {
	t.Helper()
	var keys []identity.Key
	for _, purpose := range Purposes() {
		key, err := NewKey(purpose, time.Now(), time.Now())
		if err != nil {
			t.Fatal(err)
		}
		keys = append(keys, key)
	}
	keyring := new(Keyring)
	if err := keyring.Load(keys); err != nil {
		t.Fatal(err)
	}
	return keyring
}

func TestParseRequiresTheRegisteredClaims(t *testing.T) {
	keyring, now := newRing(t), time.Now()
	for name, change := range map[string]func(*Registered){
		"":    func(*Registered) {},
		"iss": func(r *Registered) { r.Issuer += ".example.net" },
		"aud": func(r *Registered) { r.Audience = "" },
		"exp": func(r *Registered) { r.ExpiresAt = 0 },
		"jti": func(r *Registered) { r.ID = "" },
	} {
		claims := Access{Registered: Register(issuer, issuer, now, now.Add(time.Hour))}
		change(&claims.Registered)
		raw, err := keyring.Sign(claims, now)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := Parse[Access](keyring, raw, issuer); (err == nil) != (name == "") {
			t.Errorf("with a bad %q: %v", name, err)
		}
		if _, err := Parse[Join](keyring, raw, issuer); err == nil {
			t.Error("an access token passed as a join token")
		}
	}
}

// Each edit of a genuine token must be refused, also one that decodes to the same bytes.
func FuzzParse(f *testing.F) {
	keyring, now := newRing(f), time.Now()
	genuine, err := keyring.Sign(Join{Registered: Register(issuer, issuer, now, now.Add(time.Minute))}, now)
	if err != nil {
		f.Fatal(err)
	}
	for _, insert := range []string{"", "=", "\n", ".", "A"} {
		f.Add(uint(len(genuine)), uint(0), insert)
		f.Add(uint(len(genuine)-1), uint(1), insert)
	}
	f.Fuzz(func(t *testing.T, at, cut uint, insert string) {
		at = min(at, uint(len(genuine)))
		cut = min(cut, uint(len(genuine))-at)
		raw := genuine[:at] + insert + genuine[at+cut:]
		if _, err := Parse[Join](keyring, raw, issuer); (err == nil) != (raw == genuine) {
			t.Errorf("%q: %v", raw, err)
		}
	})
}
