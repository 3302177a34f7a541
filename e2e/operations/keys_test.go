package operations

import (
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/token/keys"
)

func TestRotationSignsNobodyOut(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, keeper := w.Start(), w.KeyStore("")
		old := SignerOf(t, s.Login("Steve"))
		Check(t, keeper.Rotate(t.Context(), time.Hour))
		listed, err := keeper.List(t.Context())
		Check(t, err)
		next := listed[slices.IndexFunc(listed, func(k keys.Status) bool { return k.Purpose == "access" && k.State == keys.Published })].ID
		Eventually(t, "the new key is published", func() bool { return s.Publishes(next) })

		w.Clock.Advance(time.Hour - time.Second)
		last, begun := s.Login("Alex"), s.Prove("Kai")
		Equal(t, "the signer until its time", SignerOf(t, last), old)
		w.Clock.Advance(time.Second)
		Equal(t, "the signer from its time", SignerOf(t, s.Redeem(begun)), next)

		w.Clock.Advance(30*Day - time.Minute)
		w.Sweep()
		w.Start().CheckToken(last).Ok()
		w.Clock.Advance(2 * time.Hour)
		w.Sweep()
		Eventually(t, "the old key is gone", func() bool { return !s.Publishes(old) })
		Equal(t, "the number of keys", RowsByTable(t, w.DSN)["signing_keys"], 3)
		s.CheckToken(s.Login("Steve")).Ok()
	})
}

func TestRevokingAKeyEndsOnlyItsTokens(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, keeper := w.Start(), w.KeyStore("")
		older := s.Login("Steve")
		Check(t, keeper.Rotate(t.Context(), time.Second))
		w.Clock.Advance(time.Minute)
		leaked := w.Start().Login("Alex")
		Eventually(t, "the token is remembered", func() bool { return s.CheckToken(leaked).Status == 200 })
		Check(t, keeper.Revoke(t.Context(), SignerOf(t, leaked)))
		s.AwaitRefusal(leaked)
		s.CheckToken(older).Ok()
		fresh := s.Login("Alex")
		s.CheckToken(fresh).Ok()
		Equal(t, "the retired key's signing again", SignerOf(t, fresh) == SignerOf(t, older), false)
	})
}

func TestSealedKeysOpenOnlyWithTheirSecret(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, db := w.Start(), OpenStore(t, w.DSN)
		token := s.Login("Steve")
		s.Stop()
		plain, err := db.Keys(t.Context())
		Check(t, err)
		w.Start(SealedUnder("first")).Stop()
		sealed, err := db.Keys(t.Context())
		Check(t, err)
		for i, key := range sealed {
			material, err := base64.StdEncoding.DecodeString(plain[i].Material)
			Check(t, err)
			stored, err := base64.StdEncoding.DecodeString(key.Material[strings.LastIndex(key.Material, ":")+1:])
			Check(t, err)
			Equal(t, "the key's showing", strings.Contains(string(stored), string(material[len(material)-16:])), false)
		}

		Says(t, w.RefusalToStart(), "IRONDOOR_SECRET", "not set")
		Says(t, w.RefusalToStart(SealedUnder("wrong")), "IRONDOOR_SECRET", "not the secret")
		Says(t, fmt.Sprint(w.KeyStore("").Rotate(t.Context(), time.Hour)), "IRONDOOR_SECRET")
		after, err := db.Keys(t.Context())
		Check(t, err)
		Equal(t, "the keys' being the same", slices.Equal(after, sealed), true)

		Check(t, w.KeyStore("first").Reseal(t.Context(), "second"))
		Check(t, w.KeyStore("second").Reseal(t.Context(), ""))
		w.Start().CheckToken(token).Ok()
	})
}

func TestSealingLeavesNoClearKeyInTheFile(t *testing.T) {
	w := NewWorld(t)
	w.Start().Stop()
	db := OpenStore(t, w.DSN)
	plain, err := db.Keys(t.Context())
	Check(t, errors.Join(err, db.Close()))
	w.Start(SealedUnder("first")).Stop()
	file, err := os.ReadFile(w.DSN)
	Check(t, err)
	for _, key := range plain {
		for _, part := range []string{key.Material[len(key.Material)/2:][:16], key.Material[len(key.Material)-16:]} {
			Equal(t, "the showing of the "+string(key.Purpose)+" key", strings.Contains(string(file), part), false)
		}
	}
}

func TestANewKeyWorksOnEveryReplicaAtOnce(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		a, b, keeper := w.Start(), w.Start(), w.KeyStore("")
		token, proof := a.Login("Steve"), a.Prove("Alex")
		for range 3 { // b's own poll could come in between by chance
			Check(t, keeper.Revoke(t.Context(), SignerOf(t, token)))
			Eventually(t, "the first replica has the new key", func() bool { return !a.Publishes(SignerOf(t, token)) })
			token = a.Login("Steve")
			b.CheckToken(token).Ok()

			Check(t, keeper.Revoke(t.Context(), SignerOf(t, proof.JoinToken)))
			proof = w.Start().Prove("Alex")
			b.Redeem(proof)
		}
	})
}
