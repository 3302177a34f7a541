package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"irondoor/client"
)

func ExampleGuard_Protect() {
	server, stop := startIssuer() // stands in for Irondoor
	defer stop()

	guard, err := client.NewGuard(server.url, client.GuardOptions{Audience: "map"})
	if err != nil {
		log.Fatal(err)
	}
	greet := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		player, _ := client.CallerFrom(r.Context())
		fmt.Println("Hello,", player.Name)
	})
	mux := http.NewServeMux()
	mux.Handle("GET /totem", guard.Protect(greet, "totem:read"))
	mux.Handle("PUT /totem", guard.Protect(greet, "totem:write"))

	for _, method := range []string{"GET", "PUT"} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(method, "/totem", nil)
		r.Header.Set("Authorization", "Bearer "+server.token())
		mux.ServeHTTP(w, r)
		fmt.Println(method, w.Code)
	}
	// Output:
	// Hello, Steve
	// GET 200
	// PUT 403
}

func ExampleGuard_Check() {
	server, stop := startIssuer() // stands in for Irondoor
	defer stop()

	guard, err := client.NewGuard(server.url, client.GuardOptions{Audience: "map", Offline: true})
	if err != nil {
		log.Fatal(err)
	}
	player, err := guard.Check(context.Background(), server.token(), "totem:read")
	fmt.Println(player.UserID, err)
	_, err = guard.Check(context.Background(), "made-up")
	fmt.Println(errors.Is(err, client.ErrInvalidToken))
	// Output:
	// 5627dd98-e6be-4c21-b8a8-e92344183641 <nil>
	// true
}
