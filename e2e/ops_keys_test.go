package e2e

import (
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"irondoor/internal/token/keys"
)

func (w *world) keeper(secret string) *keys.Store {
	return &keys.Store{DB: openStore(w.t, w.dsn), Now: w.clock.now, Secret: secret}
}

func (c client) publishes(kid string) bool {
	return strings.Contains(string(c.get(jwksPath).ok().body), kid)
}

func TestRotationSignsNobodyOut(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, keeper := w.start(), w.keeper("")
		old := signerOf(t, s.login("Steve"))
		check(t, keeper.Rotate(t.Context(), time.Hour))
		listed, err := keeper.List(t.Context())
		check(t, err)
		next := listed[slices.IndexFunc(listed, func(k keys.Status) bool { return k.Purpose == "access" && k.State == keys.Published })].ID
		eventually(t, "the new key is published", func() bool { return s.publishes(next) })

		w.clock.advance(time.Hour - time.Second)
		last, begun := s.login("Alex"), s.prove("Kai")
		equal(t, "the signer until its time", signerOf(t, last), old)
		w.clock.advance(time.Second)
		equal(t, "the signer from its time", signerOf(t, s.redeem(begun)), next)

		w.clock.advance(30*day - time.Minute)
		w.sweep()
		w.start().checkToken(last).ok()
		w.clock.advance(2 * time.Hour)
		w.sweep()
		eventually(t, "the old key is gone", func() bool { return !s.publishes(old) })
		equal(t, "the number of keys", rowsByTable(t, w.dsn)["signing_keys"], 3)
		s.checkToken(s.login("Steve")).ok()
	})
}

func TestRevokingAKeyEndsOnlyItsTokens(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, keeper := w.start(), w.keeper("")
		older := s.login("Steve")
		check(t, keeper.Rotate(t.Context(), time.Second))
		w.clock.advance(time.Minute)
		leaked := w.start().login("Alex")
		eventually(t, "the token is remembered", func() bool { return s.checkToken(leaked).status == 200 })
		check(t, keeper.Revoke(t.Context(), signerOf(t, leaked)))
		s.awaitRefusal(leaked)
		s.checkToken(older).ok()
		fresh := s.login("Alex")
		s.checkToken(fresh).ok()
		equal(t, "the retired key's signing again", signerOf(t, fresh) == signerOf(t, older), false)
	})
}

func TestSealedKeysOpenOnlyWithTheirSecret(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, db := w.start(), openStore(t, w.dsn)
		token := s.login("Steve")
		s.stop()
		plain, err := db.Keys(t.Context())
		check(t, err)
		w.start(sealedUnder("first")).stop()
		sealed, err := db.Keys(t.Context())
		check(t, err)
		for i, key := range sealed {
			material, err := base64.StdEncoding.DecodeString(plain[i].Material)
			check(t, err)
			stored, err := base64.StdEncoding.DecodeString(key.Material[strings.LastIndex(key.Material, ":")+1:])
			check(t, err)
			equal(t, "the key's showing", strings.Contains(string(stored), string(material[len(material)-16:])), false)
		}

		says(t, w.refusalToStart(), "IRONDOOR_SECRET", "not set")
		says(t, w.refusalToStart(sealedUnder("wrong")), "IRONDOOR_SECRET", "not the secret")
		says(t, fmt.Sprint(w.keeper("").Rotate(t.Context(), time.Hour)), "IRONDOOR_SECRET")
		after, err := db.Keys(t.Context())
		check(t, err)
		equal(t, "the keys' being the same", slices.Equal(after, sealed), true)

		check(t, w.keeper("first").Reseal(t.Context(), "second"))
		check(t, w.keeper("second").Reseal(t.Context(), ""))
		w.start().checkToken(token).ok()
	})
}

func TestSealingLeavesNoClearKeyInTheFile(t *testing.T) {
	w := newWorld(t)
	w.start().stop()
	db := openStore(t, w.dsn)
	plain, err := db.Keys(t.Context())
	check(t, errors.Join(err, db.Close()))
	w.start(sealedUnder("first")).stop()
	file, err := os.ReadFile(w.dsn)
	check(t, err)
	for _, key := range plain {
		for _, part := range []string{key.Material[len(key.Material)/2:][:16], key.Material[len(key.Material)-16:]} {
			equal(t, "the showing of the "+string(key.Purpose)+" key", strings.Contains(string(file), part), false)
		}
	}
}

func TestANewKeyWorksOnEveryReplicaAtOnce(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		a, b, keeper := w.start(), w.start(), w.keeper("")
		token, proof := a.login("Steve"), a.prove("Alex")
		for range 3 { // b's own poll could come in between by chance
			check(t, keeper.Revoke(t.Context(), signerOf(t, token)))
			eventually(t, "the first replica has the new key", func() bool { return !a.publishes(signerOf(t, token)) })
			token = a.login("Steve")
			b.checkToken(token).ok()

			check(t, keeper.Revoke(t.Context(), signerOf(t, proof.JoinToken)))
			proof = w.start().prove("Alex")
			b.redeem(proof)
		}
	})
}
