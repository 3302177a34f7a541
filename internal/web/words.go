package web

import (
	"html/template"
	"strings"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/view"
)

func templateFuncs(version string) template.FuncMap {
	return template.FuncMap{
		"asset":  func(name string) string { return "/dash/static/" + name + "?v=" + version },
		"face":   func(id identity.UUID) string { return "/v1/players/" + string(id) + "/face.png" },
		"iso":    view.Time,
		"when":   func(t time.Time) string { return t.UTC().Format("2 Jan 2006, 15:04 UTC") },
		"method": methodName,
		"client": clientName,
	}
}

// notice is what a page says after a change. The query names it only by key,
// so that a link cannot put words in Dash's mouth.
func notice(key string) string {
	return map[string]string{
		"ended":      "That session has ended.",
		"ended-all":  "All your sessions have ended.",
		"signed-out": "You are signed out.",
		"erased":     "Your data here is deleted.",
	}[key]
}

func methodName(m identity.Method) string {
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
