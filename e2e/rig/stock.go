package rig

import (
	"context"
	"database/sql"
	"math"
	"testing"
	"time"

	"irondoor/internal/account"
	"irondoor/internal/config"
	"irondoor/internal/group"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/store"
)

// This file fills a database with rows of every kind, and checks them later.

// Stock is what players and services hold of a deployment.
type Stock struct {
	Time                                   time.Time
	PublicURL, Secret                      string
	Player, Dash, Service, Ended, Banned   string
	ClientSecret, Code, GameCode, DeviceID string
	OAuth                                  TokenSet
	Join                                   Challenge
	FollowKey                              string // format 1 has no groups
	SiteCookie                             string // nor gates
	Untold                                 string // nor notices: an ID token, of whose end the app "forum" has yet to hear
	Admin                                  string // nor admin links, nor certificates
	Pin                                    string // format 2 has no pinned certificates, and knows no plugins
	Origin                                 string // format 3 has no allowed origins
	SpentJoin                              Proof
}

func SealedUnder(secret string) func(*config.Settings) {
	return func(s *config.Settings) { s.Secret = secret }
}

func OpenStore(t *testing.T, dsn string) *store.DB {
	t.Helper()
	db, err := store.Open(t.Context(), dsn)
	Check(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func PlainSQL(t *testing.T, dsn string) *sql.DB {
	driver := "sqlite"
	if store.IsPostgres(dsn) {
		driver = "pgx"
	} else {
		dsn += "?_pragma=busy_timeout(60000)" // a server may be writing
	}
	db, err := sql.Open(driver, dsn)
	Check(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func RowsByTable(t *testing.T, dsn string) map[string]int {
	db, counts := PlainSQL(t, dsn), map[string]int{}
	for _, table := range store.Tables() {
		var n int
		Check(t, db.QueryRow(`SELECT COUNT(*) FROM `+table).Scan(&n))
		counts[table] = n
	}
	return counts
}

func noTableIsEmpty(t *testing.T, dsn string) {
	t.Helper()
	for table, n := range RowsByTable(t, dsn) {
		if n == 0 {
			t.Errorf("%s has no rows", table)
		}
	}
}

// StockUp leaves the server stopped.
func (w *World) StockUp(secret string) Stock {
	s := w.Start(WithMicrosoft, WithGame, SealedUnder(secret))
	steve, alex := s.Member(w, "Steve"), s.Member(w, "Alex")
	p, listed := s.Party(w, steve, "map", false), DraftOf("wiki")
	listed.Access, listed.AllowedPlayers = "listed", []string{w.UUID("Alex")}
	steve.Register(listed)
	st := Stock{
		Time: w.Clock.Now().UTC(), PublicURL: w.PublicURL, Secret: secret,
		Dash: alex.Cookie(DashCookie), Service: alex.ServiceToken("wiki"), Ended: s.Login("Alex"), Banned: s.Login("Zuri"),
		ClientSecret: p.Secret, OAuth: p.Tokens(alex), Code: p.Code(alex), DeviceID: p.ApprovedDevice(alex).Code,
		GameCode: s.GameCode("Kai"), Join: s.Join(JoinRequest{}), SpentJoin: s.Prove("Steve"),
	}
	st.Player = s.Redeem(st.SpentJoin)
	st.SiteCookie = w.stockSite(alex)
	st.Untold = w.AddApp(s.Client, "forum", "").Tokens(s.Member(w, "Zuri")).ID
	st.Admin = w.stockAdmin(s.Member(w, "Noor"))
	s.Logout(st.Ended).Is(204)
	s.Stop()
	w.EditService("forum", registry.Draft{
		BackchannelURL: new("https://forum.example.test/notices"), InsecureRedirects: new(true), LogoutRedirectURLs: []string{"http://forum.lan/bye"},
	})
	w.BanPlayer("Zuri")
	w.Exec(`UPDATE logout_notices SET due_at = $1`, int64(math.MaxInt64)) // so that no server dials that URL
	w.stockCertificate(secret)
	st.FollowKey = w.stockGroups()
	st.Pin = identity.Fingerprint(nil)
	w.EditService("atlas", registry.Draft{UpstreamURL: new("https://127.0.0.1:1"), UpstreamFingerprint: &st.Pin})
	st.Origin = "https://www.example.test"
	w.EditService("atlas", registry.Draft{AllowedOrigins: []string{st.Origin}})
	noTableIsEmpty(w.T, w.DSN)
	return st
}

// stockAdmin spends an admin link on a visitor's sign-in, and returns its token.
func (w *World) stockAdmin(visitor Client) string {
	link, err := (&account.Accounts{DB: OpenStore(w.T, w.DSN), Now: w.Clock.Now}).NewAdminLink(w.T.Context(), "")
	Check(w.T, err)
	visitor.PostForm(link, nil).Is(303)
	return visitor.Cookie(DashCookie)
}

const stockedHost, stockedKey = "auth.example.test", "stands for a private key: \x00\xff"

// stockCertificate stores what ordering a certificate leaves behind.
func (w *World) stockCertificate(secret string) {
	keeper, now := w.KeyStore(secret), w.Clock.Now()
	Check(w.T, keeper.SaveSecret(w.T.Context(), stockedHost, []byte(stockedKey), true))
	Check(w.T, keeper.DB.Write(w.T.Context(), func(ctx context.Context, tx *store.Tx) error {
		_, err := tx.PutTLSOrder(ctx, store.TLSOrder{Directory: "stock", Host: stockedHost, ExpiresAt: now.Add(90 * Day), DueAt: now.Add(60 * Day), TriedAt: now}, store.TLSOrder{})
		return err
	}))
}

// stockSite puts the site "atlas" behind a gate, and returns the visitor's cookie there.
func (w *World) stockSite(visitor Client) string {
	w.AddSite("atlas", "https://atlas.example.test", "")
	return visitor.SiteCookie("atlas")
}

// stockGroups opens the service "guild" to a game's Alex and Steve, and shuts
// Steve out by hand. It returns the game's key.
func (w *World) stockGroups() string {
	ctx, groups := w.T.Context(), w.Groups()
	folder, target := group.Folder(w.NewGame("Alex", "Steve").Folder), group.Local{Groups: groups}
	state, err := target.State(ctx)
	Check(w.T, err)
	reading, _, _ := folder.Read(state)
	for name, file := range reading.Files { // a stored database must not name this machine
		file.Host, file.Folder = "game", "/srv/minecraft"
		reading.Files[name] = file
	}
	reading.Addons.BanPlugins = []string{"LiteBans"}
	Check(w.T, target.Store(ctx, reading))
	_, err = groups.Add(ctx, identity.Shell(), "griefers", []string{"Steve"})
	Check(w.T, err)
	_, err = w.Registry().Create(ctx, identity.Shell(), registry.Draft{
		Slug: new("guild"), Name: new("Guild"), RedirectURLs: []string{SiteBack}, AllowedGroups: []string{"members"}, DeniedGroups: []string{"griefers"},
	})
	Check(w.T, err)
	return w.FollowKey("")
}

// WorksOn starts a server on dsn at the stock's time, and uses all of the stock.
func (st Stock) WorksOn(t *testing.T, dsn string) {
	w := WorldOn(t, dsn)
	w.Clock.start, w.PublicURL = st.Time, st.PublicURL
	s := w.Start(WithGame, SealedUnder(st.Secret))
	Equal(t, "the player", s.Self(st.Player).Name, "Steve")
	Equal(t, "the logins in the history", len(s.History(st.Player, "")), 1)
	s.Bearer(st.Dash).Get(GrantsPath).Ok()
	s.CheckFor("wiki", st.Service).Ok()
	s.CheckToken(st.Ended).Is(401)
	s.CheckToken(st.Banned).Is(401)
	s.Verify(s.Prove("Zuri")).Refused(403, "player_banned")
	s.Verify(st.SpentJoin).Refused(401, "join_used")
	s.Redeem(s.Answer("Alex", st.Join))
	s.Visitor(w).SignInByCode(st.GameCode)
	s.Bearer(st.Dash).ServiceToken("wiki")

	p := Party{s.Client, st.PublicURL, "map", st.ClientSecret}
	Equal(t, "the access token's being active", p.Active(st.OAuth.Access), true)
	Equal(t, "the ID token's subject", p.IDClaims(st.OAuth).Subject, w.UUID("Alex"))
	p.Refresh(st.OAuth.Refresh).Tokens()
	p.Trade(st.Code).Tokens()
	p.Poll(DeviceStart{Code: st.DeviceID}).Tokens()

	if st.FollowKey == "" { // the tables that the upgrade added must work too
		st.FollowKey = w.stockGroups()
	}
	if st.SiteCookie == "" {
		st.SiteCookie = w.stockSite(s.Visitor(w).SignInByCode(s.GameCode("Alex")))
	}
	if st.Admin == "" {
		st.Admin = w.stockAdmin(s.Visitor(w).SignInByCode(s.GameCode("Noor")))
		w.stockCertificate(st.Secret)
	}
	st.certificateIsKept(w)
	s.Bearer(st.Admin).Get(GroupsPath).Ok()
	s.Bearer(st.Dash).Get(GroupsPath).Is(403)
	s.AskGate("atlas", "/", st.SiteCookie).Ok().HasHeader("X-Auth-Request-User", w.UUID("Alex"))
	s.Bearer(st.Dash).ServiceToken("guild")
	s.Bearer(st.Player).AskServiceToken("guild").Refused(403, "player_denied")
	Equal(t, "the number of files read", len(Decode[group.State](s.Bearer(st.FollowKey).Get(FollowPath).Ok()).Digests), 3)
	Equal(t, "the number of entries in them", w.Number(`SELECT COUNT(*) FROM game_entries`), 2)
	if st.Pin != "" {
		Says(t, string(s.Bearer(st.Admin).Get(ServicesPath+"/atlas").Ok().Body), st.Pin)
		Says(t, string(s.Bearer(st.Admin).Get(GroupsPath+"/banned").Ok().Body), "LiteBans")
	}
	if st.Origin != "" {
		Says(t, string(s.Bearer(st.Admin).Get(ServicesPath+"/atlas").Ok().Body), st.Origin)
	}
	st.noticeArrives(w, s)
}

func (st Stock) certificateIsKept(w *World) {
	keeper := w.KeyStore(st.Secret)
	key, err := keeper.LoadSecret(w.T.Context(), stockedHost)
	Check(w.T, err)
	Equal(w.T, "the certificate's key", string(key), stockedKey)
	orders, err := keeper.DB.TLSOrders(w.T.Context(), "stock")
	Check(w.T, err)
	Equal(w.T, "the time until its renewal", orders[stockedHost].DueAt.Sub(st.Time), 60*Day)
}

func (st Stock) noticeArrives(w *World, s *Replica) {
	app := NewBackchannel(w.T)
	if st.Untold == "" { // a session of format 1 must end with its sign-in too
		w.EditService("map", registry.Draft{BackchannelURL: &app.URL})
		s.Logout(st.Dash).Is(204)
		app.Await(st.OAuth.Access)
		return
	}
	w.EditService("forum", registry.Draft{BackchannelURL: &app.URL})
	app.Await(st.Untold)
	s.Get("/oauth/logout?client_id=forum&post_logout_redirect_uri=http://forum.lan/bye").Is(302)
}
