package access

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/account"
	"irondoor/internal/config"
	"irondoor/internal/group"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// owner has made the sites.
const owner = "Steve"

var (
	players  = []string{owner, "Alex", "Kai"}
	handKept = []string{"builders", "guests"}
	slugs    = []string{"map", "wiki"}
)

func hostOf(slug string) string { return slug + ".example.test" }

type settings = []func(*config.Settings)

// plan is what a run starts from.
type plan struct {
	seed     uint64
	replicas int
	database settings      // how a replica reaches it
	margin   time.Duration // on the promised times
	command  string        // that repeats the run
}

// run is one deployment and its model, taken through the same acts. Every choice depends
// on the seed and the model alone, so that a seed always gives the same acts.
type run struct {
	*World
	plan
	dice    *rand.Rand
	model   model
	history []string

	game    GameServer
	broken  map[string]bool // the game's files that cannot be read just now
	servers []*Replica
	client  Client
	shell   shell
	secrets map[string]string // of the sites, by slug

	browsers    map[string]*browser // by the player whose it is
	credentials []credential
	lastSession int
	streams     map[streamKey]*stream
	answers     map[string]answer // the last of each attempt
}

// shell works on the database, as the commands do.
type shell struct {
	groups   *group.Groups
	registry *registry.Registry
	accounts *account.Accounts
}

func newShell(w *World) shell {
	groups := w.Groups()
	return shell{
		groups:   groups,
		registry: &registry.Registry{DB: groups.DB, Now: w.Clock.Now},
		accounts: &account.Accounts{DB: groups.DB, Now: w.Clock.Now},
	}
}

// startRun gives two sites for the game's members, and every player has entered both.
func startRun(w *World, p plan) *run {
	r := &run{
		World: w, plan: p, dice: rand.New(rand.NewPCG(p.seed, 0)),
		model: model{
			now: w.Clock.Now(), files: map[string][]entry{}, handKept: map[string][]string{},
			banned: map[string]bool{}, sites: map[string]site{}, sessions: map[int]session{},
		},
		game: w.NewGame(), broken: map[string]bool{}, client: NewClient(w.T, "", w.MojangURL),
		secrets: map[string]string{}, browsers: map[string]*browser{}, streams: map[streamKey]*stream{},
		answers: map[string]answer{},
	}
	w.T.Cleanup(r.explainFailure)
	r.writeFile(group.Whitelist, entriesOf(players))
	r.writeFile(group.Ops, entriesOf(players[:1]))
	r.writeFile(group.Bans, nil)
	for range p.replicas {
		r.servers = append(r.servers, r.startReplica())
	}
	r.shell = newShell(w)
	for _, player := range players {
		r.browsers[player] = &browser{Client: r.client.Visitor(w)}
	}
	r.setGroup("builders", players[1:])
	r.setGroup("guests", nil)
	r.addSites()
	everyoneComes(r)
	return r
}

func (r *run) startReplica() *Replica {
	noLimit := func(s *config.Settings) { s.RateLimit = "0" }
	replica := r.Start(slices.Concat(r.database, settings{WithMicrosoft, r.game.Followed, noLimit})...)
	r.T.Cleanup(r.hangUp) // or the shutdown would wait for the streams
	return replica
}

// addSites makes the sites as an admin by link, who goes on owning them when the powers end.
func (r *run) addSites() {
	at, b, upstream := r.servers[0], r.browsers[owner], newUpstream(r.T)
	r.signIn(at, b, owner)
	r.useLink(at, b)
	admin := r.client.At(at.URL).Bearer(b.Cookie(DashCookie))
	for _, slug := range slugs {
		allowed := []string{"members", "builders"}
		r.secrets[slug] = Decode[Service](PostJSON(admin, ServicesPath, map[string]any{
			"slug": slug, "name": slug, "siteUrl": "https://" + hostOf(slug), "allowedGroups": allowed,
			"redirectUrls": []string{SiteBack}, "permissions": []string{"profile:read"},
		}).Is(201)).ClientSecret
		r.model.sites[slug] = site{listed: true, allowed: allowed}
		admin.SetLevel(slug, "original").Ok() // so that a mod can get a token of the site
		_, err := r.shell.registry.Update(r.T.Context(), identity.Shell(), slug, registry.Draft{UpstreamURL: &upstream})
		Check(r.T, err)
	}
	// A replica learns of a new host in the background.
	r.advance(betweenReplicas)
	for _, at := range r.servers {
		for _, slug := range slugs {
			Eventually(r.T, "the sites are served", func() bool {
				return r.client.At(at.URL).With("Host", hostOf(slug)).Get("/tile").Status == 401
			})
		}
	}
}

// play shuffles the acts' cards, and deals them all.
func (r *run) play(acts []act) {
	deck := deckOf(acts)
	r.dice.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
	for _, do := range deck {
		do(r)
	}
	r.inShell("nothing happens for a second", func() { time.Sleep(time.Second) }) // a wrong cut needs time to show
}

// atReplica is for an act that a replica is asked to do, and that therefore counts there at once.
func (r *run) atReplica(what string, do func(at *Replica)) {
	n := r.dice.IntN(len(r.servers))
	r.note("at replica %d, %s", n, what)
	do(r.servers[n])
	r.model.endSessions()
	r.compareAt(n)
	r.compareAllBut(n)
}

// inShell is for an act that the replicas learn of through the database.
func (r *run) inShell(what string, do func()) {
	r.note("%s", what)
	do()
	r.model.endSessions()
	r.compareAllBut(none)
}

// inGame is for an act after which the game's files have to be read or counted again.
func (r *run) inGame(what string, do func()) {
	r.inShell(what, func() {
		do()
		r.within(forFiles, r.filesCount)
	})
}

func (r *run) advance(d time.Duration) {
	r.Clock.Advance(d)
	r.model.now = r.Clock.Now()
}

func (r *run) note(format string, args ...any) {
	r.history = append(r.history, fmt.Sprintf("%3d. ", len(r.history)+1)+fmt.Sprintf(format, args...))
}

func (r *run) explainFailure() {
	if r.T.Failed() {
		r.T.Logf("the acts of seed %d:\n%s\nthe sites are then %+v\nto repeat them:\n%s",
			r.seed, strings.Join(r.history, "\n"), r.model.sites, r.command)
	}
}

func pick[T any](r *run, from []T) T { return from[r.dice.IntN(len(from))] }

func (r *run) chance(p float64) bool { return r.dice.Float64() < p }

// some takes each name with a chance of p. It never returns nil, which an edit would leave out.
func (r *run) some(p float64, from ...string) []string {
	taken := []string{}
	for _, name := range from {
		if r.chance(p) {
			taken = append(taken, name)
		}
	}
	return taken
}

func (r *run) uuids(names []string) []string {
	ids := []string{}
	for _, name := range names {
		ids = append(ids, r.UUID(name))
	}
	return ids
}
