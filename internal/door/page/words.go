package page

import (
	"html/template"
	"strings"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/view"
)

func templateFuncs(version string, catalogue identity.Catalogue) template.FuncMap {
	return template.FuncMap{
		"asset":      func(name string) string { return "/dash/static/" + name + "?v=" + version },
		"face":       func(id identity.UUID) string { return "/v1/players/" + string(id) + "/face.png" },
		"iso":        view.Time,
		"when":       func(t time.Time) string { return t.UTC().Format("2 Jan 2006, 15:04 UTC") },
		"method":     MethodName,
		"client":     clientName,
		"permission": catalogue.Describe,
		"action":     actionName,
	}
}

// notice is what a page says after a change. The query names it only by key,
// so that a link cannot put words in Dash's mouth.
func notice(key string) string {
	return map[string]string{
		"ended":         "That session has ended.",
		"ended-all":     "All your sessions have ended.",
		"signed-out":    "You are signed out.",
		"erased":        "Your data here is deleted.",
		"withdrawn":     "That service is disconnected, and its sessions have ended.",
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
func clientName(agent string) string {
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
		return "Unnamed client"
	case strings.HasPrefix(agent, "Mozilla/") && browser != "" && system != "":
		return browser + " on " + system
	}
	return agent
}

func actionName(a identity.Action) string {
	return map[identity.Action]string{
		identity.PlayerBanned:    "Banned",
		identity.PlayerUnbanned:  "Unbanned",
		identity.PlayerSignedOut: "Ended the sessions of",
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
