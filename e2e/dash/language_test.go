package dash

import (
	"encoding/base64"
	"net/url"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/language"
)

const switchPath = "/dash/language"

func isIn(t *testing.T, r Reply, tag string, words ...string) {
	t.Helper()
	r.HasHeader("Content-Language", tag).HasHeader("Vary", "Accept-Language, Cookie")
	Says(t, string(r.Body), append(words, `<html lang="`+tag+`">`)...)
}

func pick(c Client, tag, again string) Reply {
	return c.PostForm(switchPath, url.Values{"language": {tag}, "again": {base64.RawURLEncoding.EncodeToString([]byte(again))}})
}

func TestLanguageIsThePlayersThenTheBrowsersThenTheCommunitys(t *testing.T) {
	w := NewWorld(t)
	Says(t, w.RefusalToStart(func(s *config.Settings) { s.Language = "klingon" }), "IRONDOOR_LANGUAGE", "klingon", "pt-BR")
	s := w.Start(WithMicrosoft, func(s *config.Settings) { s.Language = "fr" })
	isIn(t, s.Get(SignInPage), "fr", "Se connecter avec Microsoft")
	isIn(t, s.With("Accept-Language", "ja").Get(SignInPage), "fr")
	isIn(t, s.With("Accept-Language", "en-US").With("Cookie", "irondoor_language=xx").Get(SignInPage), "en")
	player := s.Visitor(w).SignIn("Steve").With("Accept-Language", "ja,de-CH;q=0.5")
	isIn(t, player.Get(AccountPage), "de", "<title>Dein Konto", "Microsoft-Anmeldung", w.Clock.Now().UTC().Format("02.01.2006, 15:04"))
	pick(player, "ru", AccountPage).Is(303)
	isIn(t, player.Get("/dash/nothing").Is(404), "ru", "Здесь ничего нет", "По этому адресу ничего нет.")
	isIn(t, player.Get("/oauth/authorize").Is(400), "ru", `<span lang="en">The parameter client_id`)
	isIn(t, player.Get("/dash/services"), "en", "Your services", "Sign out")
	player.Get("/v1/nothing").Refused(404, "not_found", "There is nothing")
}

func TestLanguageSwitchLeadsOnlyToOwnPages(t *testing.T) {
	s := NewWorld(t).Start(WithGame)
	for again, want := range map[string]string{
		"/dash/signin?next=%2Fdash%2Fdevice": "/dash/signin?next=%2Fdash%2Fdevice", "/oauth/logout?client_id=map": "/oauth/logout?client_id=map",
		"https://elsewhere.example/": AccountPage, "//elsewhere.example/dash/": AccountPage, `/dash/../\elsewhere.example`: AccountPage, "": AccountPage,
	} {
		pick(s.Client, "de", again).Is(303).HasHeader("Location", want)
	}
	pick(s.Client, "xx", "").ErrorPage(400, "not on offer")
	pick(s.With("Sec-Fetch-Site", "cross-site"), "de", "").ErrorPage(403, "Another site")
	// The page after a wrong code answers a POST, and cannot be opened again.
	wrong := s.PostForm(GameCodePath, url.Values{"code": {"2222-2222"}, "next": {"/dash/device"}})
	Says(t, string(wrong.Body), `name="again" value="`+base64.RawURLEncoding.EncodeToString([]byte("/dash/signin?next=%2Fdash%2Fdevice"))+`"`)
}

func TestMicrosoftsRefusalIsTranslatedOnlyForThePlayer(t *testing.T) {
	w := NewWorld(t)
	c := w.Start(WithMicrosoft).Visitor(w).With("Accept-Language", "es")
	back := c.Get(c.PickAccount("/dash/signin/microsoft", url.Values{"trouble": {"no-xbox"}})).Location()
	Says(t, back, "no%20Xbox%20profile")
	isIn(t, c.Get(WithoutFragment(back)), "es", "no tiene perfil de Xbox")
}

func TestChromiumSwitchesLanguageWithoutScripts(t *testing.T) {
	s := NewWorld(t).Start(WithMicrosoft)
	here := s.URL + SignInPage + "?next=%2Fdash%2Faccount%2Fdelete"
	b := NewTab(t).WithoutScripts().Open(here).Follow("button[value=de]").IsAt(here).Shows("h1", "Mit Minecraft anmelden")
	b.Follow(MicrosoftButton).Pick("Steve").Shows("h1", "Dein Konto hier löschen?").Shows("footer [aria-current]", "Deutsch")
}

func TestPlayersPagesPassTheAuditInEveryLanguage(t *testing.T) {
	const name = `<i id=planted>%s %d</i>`
	w := NewWorld(t)
	s := w.Start(WithMicrosoft, WithGame)
	app := s.Party(w, s.Member(w, "Steve"), "app", false)
	s.Member(w, "Steve").Patch("app", ServiceDraft{Name: name}).Ok()
	app.Tokens(s.Member(w, "Steve"))
	_, err := w.Groups().Follow(t.Context(), "")
	Check(t, err)
	w.AddSite("map", "https://map.example.test", "", "members")
	device := app.StartDevice()
	b := NewTab(t).SignIn(s, "Steve")
	for _, l := range language.All() {
		if l.Tag == language.English { // the other tests' language
			continue
		}
		audit := func(page string) {
			t.Helper()
			b.AuditOnPhone(l.Tag + "-" + page)
			Equal(t, page+": the language", Evaluate[string](b, "document.documentElement.lang"), l.Tag)
			Equal(t, page+": parts that are English, or made of a name", b.Count("main [lang], #planted"), 0)
		}
		b.Open(s.URL+AccountPage).Follow("button[value="+l.Tag+"]").Shows("main", name).Shows("[data-copy] + button", l.Say("Copy"))
		audit("account")
		b.Follow(`a[href="/dash/account/delete"]`)
		audit("delete")
		b.Open(device.Complete)
		audit("consent")
		b.Open(s.URL + SignInPage + "?loginError=x&next=" + url.QueryEscape(device.Page()))
		audit("signin")
		b.Open(s.URL + "/dash/gate/map?tie=" + identity.NewSecret()).HasStatus(403)
		audit("refusal")
	}
	b.Open(device.Complete).Follow(AllowButton).Shows("main b", name)
	Equal(t, "elements made of a name in a placeholder", b.Count("#planted"), 0)
}
