package dash

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"irondoor/internal/account"
	"irondoor/internal/config"
	"irondoor/internal/door/page"
	"irondoor/internal/group"
	"irondoor/internal/group/addons"
	"irondoor/internal/identity"
	"irondoor/internal/signin"
	"irondoor/internal/view"
)

func (d *Dash) addAdminLink() {
	// The link is checked first, so that nobody signs in only to meet an error.
	link := d.Router.Limited(func(w http.ResponseWriter, r *http.Request) error {
		code := r.URL.Query().Get("code")
		if err := d.Accounts.CheckAdminLink(r.Context(), code); err != nil {
			return err
		}
		return d.SignedIn(func(v page.Visit) error {
			if v.Method == http.MethodPost {
				return d.after(v, d.Accounts.UseAdminLink(v.Context(), v.Caller, code), "/dash/admin", "admin")
			}
			here := page.ReturnPath(v.URL.RequestURI())
			return page.Show(d.Kit, v, page.Frame{Template: "admin-link", Title: "Become an admin?"}, struct{ Here, SwitchURL string }{here, page.SignInPath(here)})
		})(w, r)
	})
	d.Open("GET "+account.AdminLinkPath, link)
	d.Open("POST "+account.AdminLinkPath, link)
}

// step is one thing that an operator sets up.
type step struct {
	Done       bool
	What, Note string
	Risk       bool // it is set up, and lets in people whom the owner may not mean
}

// Phrases splits the note at its backticks, so that every second phrase is something to type.
func (s step) Phrases() []phrase {
	var phrases []phrase
	for i, text := range strings.Split(s.Note, "`") {
		phrases = append(phrases, phrase{Text: text, Typed: i%2 == 1})
	}
	return phrases
}

type phrase struct {
	Text  string
	Typed bool
}

// siteSteps says that only a site's members see it only if nothing is known to say otherwise.
func siteSteps(site identity.Service, games []identity.Game) (steps []step) {
	if site.Access != identity.AccessListed {
		steps = append(steps, step{What: site.Name, Note: "Anyone with a Minecraft account can see " + site.SiteURL + ". Edit the service to admit a group only."})
	}
	for _, warning := range group.SiteWarnings(site, games) {
		steps = append(steps, step{What: site.Name, Note: warning.Detail + " " + warning.Remedy, Risk: true})
	}
	if len(steps) == 0 {
		return []step{{Done: true, What: site.Name, Note: "Only its members see " + site.SiteURL + "."}}
	}
	return steps
}

type overviewView struct {
	Steps       []step
	Chart       chart
	Failing     []identity.FailingNotices
	GameWarning *signin.GameWarning
}

func (d *Dash) overview(v page.Visit) error {
	methods := identity.Methods()
	first, counts, err := d.Sessions.SignInsPerDay(v.Context(), chartDays, view.Each(methods, text)...)
	if err != nil {
		return err
	}
	failing, err := d.DB.FailingNotices(v.Context())
	steps, stepsErr := d.steps(v.Context(), v.Caller.Player.ID)
	if err = cmp.Or(err, stepsErr); err != nil {
		return err
	}
	versions, err := d.DB.GameVersions(v.Context())
	if err != nil {
		return err
	}
	gameWarning := signin.WarnOfGameVersions(versions, d.Accounts.Now())
	return page.Show(d.Kit, v, page.Frame{Template: "admin", Title: "Administration", Section: "admin"},
		overviewView{steps, newChart(first, view.Each(methods, page.MethodName), counts), failing, gameWarning})
}

// steps says what is set up, and how to add what is missing.
func (d *Dash) steps(ctx context.Context, admin identity.UUID) ([]step, error) {
	games, gamesErr := d.DB.Games(ctx)
	sites, sitesErr := d.DB.Sites(ctx)
	orders, err := d.DB.TLSOrders(ctx, d.Config.HTTPS.Directory)
	cfg := d.Config
	var steps []step
	add := func(done bool, what, ifDone, ifMissing string) {
		steps = append(steps, step{Done: done, What: what, Note: map[bool]string{true: ifDone, false: ifMissing}[done]})
	}
	add(strings.HasPrefix(cfg.Origin, "https:"), "HTTPS", "Players reach "+cfg.Origin+".",
		"The public URL is plain http. Run irondoor setup with --public-url and --https.")
	for _, host := range slices.Sorted(maps.Keys(orders)) {
		if o := orders[host]; o.Failures > 0 && cfg.HTTPS.Listen != "" && d.Accounts.Now().Sub(o.TriedAt) < 2*time.Hour {
			add(false, "The certificate for "+host, "", o.Cause)
		}
	}
	add(cfg.Game.Address != "" || cfg.Microsoft.On(), "A way to sign in", "Players can sign in from a browser.", "Set IRONDOOR_GAME_LISTEN for game codes.")
	add(len(games) > 0, "Your game server", "Its whitelist, operators and bans are groups here.",
		"No game server is followed. Run irondoor setup with --follow and its folder.")
	for _, game := range games {
		if trouble := group.StatusOf(game, d.Accounts.Now()).Trouble; len(trouble) > 0 {
			add(false, "The files behind the group "+group.GroupsOf(game.Name)[0], "", strings.Join(trouble, " "))
		}
		for _, warning := range addons.BanWarnings(game.Addons) {
			steps = append(steps, step{What: "A ban plugin", Note: warning, Risk: true})
		}
	}
	if len(sites) == 0 {
		add(false, "A site behind the gate", "", "Run irondoor setup with --site and --upstream to put a login in front of your map.")
	}
	for _, s := range sites {
		steps = append(steps, siteSteps(s, games)...)
	}
	add(cfg.Community.Name != config.DefaultName, "Your community's name", "Pages say "+cfg.Community.Name+".",
		"Pages say Irondoor. Set IRONDOOR_NAME, and IRONDOOR_LOGO_FILE for a logo.")
	add(cfg.Secret != "", "A secret for the keys", "A stolen backup cannot forge tokens.", "Whoever reads a backup can forge tokens. Set IRONDOOR_SECRET.")
	add(slices.Contains(cfg.Admins, admin) && (cfg.Microsoft.On() || cfg.Game.Admins), "A lasting admin", "You are listed in IRONDOOR_ADMINS.",
		"Your powers last 12 hours at most, and irondoor admin link gives them again. To keep them, set IRONDOOR_ADMINS="+string(admin)+
			", and sign in with Microsoft or set IRONDOOR_ADMIN_BY_GAME_CODE=true.")
	return steps, cmp.Or(gamesErr, sitesErr, err)
}
