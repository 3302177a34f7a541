package gate

import (
	"net/url"
	"testing"

	. "irondoor/e2e/rig"
)

func TestSitesHostSpeaksTheBrowsersLanguage(t *testing.T) {
	inEachWay(t, func(t *testing.T, sc *scene) {
		r := navigating(sc.stranger()).With("Accept-Language", "de").Get("/.irondoor/callback?code=old").HasHeader("Content-Language", "de")
		r.ErrorPage(400, "Die Website kann nicht angezeigt werden", "Beginne von vorn")
		Equal(t, "the page has the switch", Mentions(string(r.Body), "/dash/language"), false)
	})
}

func TestLanguageCookieDoesNotReachTheSite(t *testing.T) {
	sc := proxyScene(t)
	picked := sc.s.PostForm("/dash/language", url.Values{"language": {"de"}}).SetCookie()
	sc.stranger().With("Cookie", sc.signIn("Steve").SiteCookie("map")+"; "+picked.Name+"=de; language=own").Get("/").Ok()
	Equal(t, "the site's cookies", sc.site.last().Header.Get("Cookie"), "language=own")
}

func TestChromiumKeepsThePlaceOverASwitchOfLanguage(t *testing.T) {
	sc := browserScene(t)
	b := NewTab(t).Open(sc.origin+place).Follow("button[value=es]").Shows("main", "Inicia sesión")
	b.EnterCode(sc.s.GameCode("Alex")).IsAt(sc.origin + place)
}
