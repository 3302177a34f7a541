package session

import (
	"reflect"
	"strconv"
	"testing"
	"time"

	"irondoor/internal/identity"
)

func fullCaller(name string) *Caller {
	return &Caller{
		Player: identity.Profile{ID: identity.UUID(identity.NewID()), Name: name}, SessionID: identity.NewID(),
		Scopes: identity.Scopes{"a", "b"}, Method: identity.MethodGameCode, Linked: true, OpenedAt: time.UnixMilli(1234).UTC(),
		IssuedAt: 1, ExpiresAt: 2, ServiceID: "id", ServiceSlug: "slug", Original: true, goodUntil: 3, stamp: 4, epoch: 5,
	}
}

func TestARememberedTokenComesBackWhole(t *testing.T) {
	r := newRemembered(10)
	for _, name := range []string{"S", "SixteenLettersXx", "Игрок с очень длинным именем"} {
		want := fullCaller(name)
		for field, value := range reflect.ValueOf(*want).Fields() {
			if value.IsZero() {
				t.Fatalf("this test does not cover the field %s", field.Name)
			}
		}
		r.set(digestOf(name), want)
		if got := r.get(digestOf(name)); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestOnlyTheWholeDigestFindsAToken(t *testing.T) {
	r, d := newRemembered(10), digestOf("token")
	r.set(d, fullCaller("Steve"))
	if d[len(d)-1]++; r.get(d) != nil {
		t.Error("a digest that only begins alike found the token")
	}
}

func TestTokensInUseOutlastAFloodOfNewOnes(t *testing.T) {
	const size = entriesPerPage + 5
	r, steve := newRemembered(size), fullCaller("Steve")
	r.set(digestOf("in use"), steve)
	for i := range 5 * size {
		if got := r.get(digestOf("in use")); got == nil || got.Player != steve.Player {
			t.Fatalf("after %d other tokens, the one in use gives %+v", i, got)
		}
		r.set(digestOf(strconv.Itoa(i)), fullCaller("Alex"))
	}
	if len(r.places) != size || len(r.pages) != 2 || r.get(digestOf("0")) != nil {
		t.Errorf("%d tokens are remembered on %d pages, want the newest %d on 2", len(r.places), len(r.pages), size)
	}
}
