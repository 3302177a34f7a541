package example;

import com.sun.net.httpserver.HttpServer;
import irondoor.Irondoor;
import irondoor.LoginException;
import irondoor.Token;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.util.Scanner;
import java.util.concurrent.ExecutionException;

/** A mod without the game. Its arguments are a player's name and, optionally, the sandbox's URL. */
public final class Mod {
    private Mod() {}

    public static void main(String[] args) throws IOException, InterruptedException {
        String name = args.length > 0 ? args[0] : "Steve";
        String server = args.length > 1 ? args[1] : "http://127.0.0.1:8080";

        Irondoor door = Irondoor.builder(server).sandboxPlayer(name).build();
        Token token;
        try {
            token = door.token().get(); // This waits. In the game, use thenAccept.
        } catch (ExecutionException e) {
            System.err.println(LoginException.from(e).getMessage());
            System.exit(1);
            return;
        }

        HttpServer backend = Backend.start(server);
        try {
            URI address = URI.create("http://127.0.0.1:" + backend.getAddress().getPort() + "/");
            System.out.println("With the token: " + call(address, token.accessToken()));
            System.out.println("With a forged one: " + call(address, "forged"));
        } finally {
            backend.stop(0);
        }
    }

    private static String call(URI backend, String accessToken) throws IOException {
        HttpURLConnection request = (HttpURLConnection) backend.toURL().openConnection();
        request.setInstanceFollowRedirects(false);
        request.setRequestProperty("Authorization", "Bearer " + accessToken);
        if (request.getResponseCode() != 200) {
            return String.valueOf(request.getResponseCode());
        }
        try (Scanner body = new Scanner(request.getInputStream(), "UTF-8")) {
            return body.nextLine();
        }
    }
}
