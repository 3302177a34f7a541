package page

import (
	"cmp"
	"html/template"
	"strings"

	"irondoor/internal/identity"
	"irondoor/internal/language"
	"irondoor/internal/registry"
	"irondoor/internal/view"
)

func templateFuncs(version string, catalogue identity.Catalogue) template.FuncMap {
	return template.FuncMap{
		"asset":      func(name string) string { return "/dash/static/" + name + "?v=" + version },
		"face":       func(id identity.UUID) string { return "/v1/players/" + string(id) + "/face.png" },
		"host":       registry.ReturnsTo,
		"iso":        view.Time,
		"when":       language.Find(language.English).Date,
		"method":     MethodName,
		"bold":       bold,
		"code":       code,
		"download":   download,
		"permission": catalogue.Describe,
		"action":     actionName,
	}
}

// notice is what a page says after a change. The query names it only by key,
// so that a link cannot put words in Dash's mouth.
func notice(key string) string {
	return cmp.Or(map[string]string{
		"ended":      "That session has ended.",
		"ended-all":  "All your sessions have ended.",
		"signed-out": "You are signed out.",
		"erased":     "Your data here is deleted.",
		"withdrawn":  "That service is disconnected, and its sessions have ended.",
	}[key], englishNotice(key))
}

// englishNotice is for the pages of admins and of services.
func englishNotice(key string) string {
	return map[string]string{
		"admin":         "You are an admin for 12 hours, or until this browser signs out or signs in again.",
		"saved":         "Saved.",
		"deleted":       "The service is deleted.",
		"group-deleted": "The group is deleted.",
		"banned":        "The player is banned, and their sessions have ended.",
		"unbanned":      "The ban is lifted.",
		"kicked":        "The player's sessions have ended.",
	}[key]
}

// MethodName names a way of signing in.
func MethodName(m identity.Method) string {
	return map[identity.Method]string{
		identity.MethodJoin:        "Mod login",
		identity.MethodCertificate: "Mod login by certificate",
		identity.MethodMicrosoft:   "Microsoft sign-in",
		identity.MethodGameCode:    "Game code",
	}[m]
}

// clientName shortens a browser's user agent, and leaves any other as it is.
func clientName(l *language.Language, agent string) string {
	first := func(pairs ...string) string {
		for i := 0; i < len(pairs); i += 2 {
			if strings.Contains(agent, pairs[i]) {
				return pairs[i+1]
			}
		}
		return ""
	}
	browser := first("Edg/", "Edge", "OPR/", "Opera", "Firefox/", "Firefox", "Chrome/", "Chrome", "Safari/", "Safari")
	system := first("Android", "Android", "iPhone", "iPhone", "iPad", "iPad", "Windows", "Windows", "Mac OS", "macOS", "CrOS", "ChromeOS", "Linux", "Linux")
	switch {
	case agent == "":
		return l.Say("Unnamed client")
	case strings.HasPrefix(agent, "Mozilla/") && browser != "" && system != "":
		return l.Say("%s on %s", browser, system)
	}
	return agent
}

func actionName(a identity.Action) string {
	return map[identity.Action]string{
		identity.PlayerBanned:    "Banned",
		identity.PlayerUnbanned:  "Unbanned",
		identity.PlayerSignedOut: "Ended the sessions of",
		identity.PlayerMadeAdmin: "An admin link was used by",
		identity.ServiceCreated:  "Created",
		identity.ServiceChanged:  "Changed",
		identity.ServiceDeleted:  "Deleted",
		identity.ServiceRekeyed:  "Made a new secret for",
		identity.ServiceVerified: "Set the verification of",
		identity.ServiceDisabled: "Disabled",
		identity.GroupCreated:    "Created the group",
		identity.GroupChanged:    "Changed the group",
		identity.GroupDeleted:    "Deleted the group",
		identity.GroupFollowed:   "Changed the group",
		identity.GroupKeyed:      "Changed the key for the game server of",
		identity.ServiceEnabled:  "Enabled",
	}[a]
}

// heading says in a few words what an error page is about.
func heading(e *identity.Error) string {
	return cmp.Or(map[string]string{
		"player_banned":       "This account is banned",
		"admin_required":      "This page is for admins",
		"registration_closed": "Only admins can register services",
		"unknown_service":     "This site is not registered here",
		"invalid_client":      "This site is not registered here",
		"invalid_redirect":    "The site's return address is not allowed",
		"service_disabled":    "This site is switched off",
		"invalid_link":        "This link no longer works",
		"cross_site_request":  "Another site sent this request",
		"public_url_unset":    "This server is not set up yet",
	}[e.Code], map[identity.Kind]string{
		identity.Invalid:     "This request cannot be used",
		identity.Unproven:    "The sign-in did not work",
		identity.Forbidden:   "This is not allowed",
		identity.NotFound:    "There is nothing here",
		identity.WrongMethod: "This page cannot be opened that way",
		identity.Conflict:    "This cannot be done yet",
		identity.TooLarge:    "That is too large",
		identity.Throttled:   "Too many tries",
		identity.Unavailable: "Please try again shortly",
	}[e.Kind], "Something went wrong here")
}
