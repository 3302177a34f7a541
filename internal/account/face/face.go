// Package face makes players' faces from their skins. Call [New], then [Cache.PNG].
package face

import (
	"context"
	"errors"
	"time"

	"github.com/maypok86/otter/v2"
	"golang.org/x/time/rate"

	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/upstream/mojang"
)

const (
	maxFaces      = 10_000
	keepFace      = time.Hour
	keepFailure   = time.Minute
	fetchPatience = 3 * time.Second
)

// Cache is safe for concurrent use.
type Cache struct {
	mojang *mojang.Client
	db     *store.DB
	faces  *otter.Cache[identity.UUID, entry]
	// Anyone can ask for faces, and logins share Mojang's limit on this host.
	budget *rate.Limiter
}

type entry struct {
	png  []byte
	keep time.Duration
}

// New returns an empty Cache.
func New(client *mojang.Client, db *store.DB) *Cache {
	return &Cache{
		mojang: client, db: db, budget: rate.NewLimiter(0.5, 40),
		faces: otter.Must(&otter.Options[identity.UUID, entry]{
			MaximumSize:      maxFaces,
			ExpiryCalculator: otter.ExpiryWritingFunc(func(e otter.Entry[identity.UUID, entry]) time.Duration { return e.Value.keep }),
		}),
	}
}

// PNG returns a player's face, or a generated one if it cannot be had. Mojang
// is asked only about players who have signed in here or are in a group.
func (c *Cache) PNG(ctx context.Context, id identity.UUID) []byte {
	found, err := c.faces.Get(ctx, id, otter.LoaderFunc[identity.UUID, entry](c.load))
	if err != nil {
		return encode(generate(id))
	}
	return found.png
}

// load runs once for all who ask at the same time. Its errors are not cached.
func (c *Cache) load(ctx context.Context, id identity.UUID) (entry, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), fetchPatience)
	defer cancel()
	if !c.knows(ctx, id) || !c.budget.Allow() {
		return entry{}, otter.ErrNotFound
	}
	skin, err := c.mojang.Skin(ctx, id)
	if err != nil && !errors.Is(err, mojang.ErrNoSkin) {
		return entry{encode(generate(id)), keepFailure}, nil
	}
	face, ok := cut(skin)
	if !ok {
		face = generate(id)
	}
	return entry{encode(face), keepFace}, nil
}

func (c *Cache) knows(ctx context.Context, id identity.UUID) bool {
	if _, known, err := c.db.Player(ctx, id); known || err != nil {
		return known
	}
	groups, _ := c.db.GroupsOf(ctx, id)
	return len(groups) > 1 // the built-in one
}
