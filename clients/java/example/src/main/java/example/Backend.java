package example;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.charset.StandardCharsets;

/** The mod's own server. It does not use the kit: checking a token is one request in any language. */
final class Backend {
    private Backend() {}

    static HttpServer start(String irondoor) throws IOException {
        HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
        server.createContext("/", exchange -> {
            try {
                greet(exchange, irondoor);
            } finally {
                exchange.close();
            }
        });
        server.start();
        return server;
    }

    private static void greet(HttpExchange exchange, String irondoor) throws IOException {
        HttpURLConnection check = (HttpURLConnection) URI.create(irondoor + "/auth/verify?scope=totem:read").toURL().openConnection();
        check.setConnectTimeout(10_000);
        check.setReadTimeout(10_000);
        check.setRequestProperty("Authorization", exchange.getRequestHeaders().getFirst("Authorization"));
        int status;
        try {
            status = check.getResponseCode();
        } catch (IOException e) {
            status = 503;
        }
        if (status != 200) {
            // An outage must not look like a 401, or every mod logs in again.
            exchange.sendResponseHeaders(status == 401 || status == 403 ? status : 503, -1);
            return;
        }
        String uuid = check.getHeaderField("X-Auth-Request-User");
        String name = check.getHeaderField("X-Auth-Request-Preferred-Username");
        byte[] body = ("Hello, " + name + " (" + uuid + ")").getBytes(StandardCharsets.UTF_8);
        exchange.sendResponseHeaders(200, body.length);
        exchange.getResponseBody().write(body);
    }
}
