package irondoor;

import com.google.gson.Gson;
import com.google.gson.JsonElement;
import irondoor.LoginException.Reason;
import java.io.IOException;
import java.io.InputStream;
import java.lang.reflect.Field;
import java.lang.reflect.Proxy;
import java.net.HttpURLConnection;
import java.net.InetAddress;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.security.KeyFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.security.spec.X509EncodedKeySpec;
import java.time.Duration;
import java.time.Instant;
import java.util.Base64;
import java.util.Collections;
import java.util.Objects;
import java.util.Scanner;
import java.util.UUID;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.atomic.AtomicLong;

/** Stands in for the game: Steve's account at the simulated Mojang, a clock, and assertions. */
public final class Game {
    public final String server = System.getProperty("server");
    public final UUID uuid;
    private final String mojang = System.getProperty("mojang");
    private final String minecraftToken;
    private final AtomicLong nanos = new AtomicLong(Long.MAX_VALUE - 1); // nanoTime may wrap.

    public Game() throws IOException {
        Reply account = json(call("POST", mojang + "/sandbox/players", "", "{\"name\":\"Steve\"}"));
        uuid = UUID.fromString(account.text("id"));
        minecraftToken = account.text("accessToken");
    }

    public void join(String serverId) throws IOException {
        call("POST", mojang + "/session/minecraft/join", "", "{\"accessToken\":\"" + minecraftToken
                + "\",\"selectedProfile\":\"" + uuid.toString().replace("-", "") + "\",\"serverId\":\"" + serverId + "\"}");
    }

    PlayerKeys keys() throws Exception {
        String text = call("POST", mojang + "/player/certificates", minecraftToken, "");
        Reply pair = json(new Gson().fromJson(text, JsonElement.class)
                .getAsJsonObject().get("keyPair").toString());
        KeyFactory rsa = KeyFactory.getInstance("RSA");
        return new PlayerKeys(rsa.generatePrivate(new PKCS8EncodedKeySpec(der(pair.text("privateKey")))),
                rsa.generatePublic(new X509EncodedKeySpec(der(pair.text("publicKey")))),
                Instant.parse(json(text).text("expiresAt")), der(json(text).text("publicKeySignatureV2")));
    }

    Irondoor.Builder builder(String url) {
        return Irondoor.builder(url).player(uuid, "Steve").join(this::join).timeout(Duration.ofMinutes(1));
    }

    Irondoor kit() {
        return builder(server).build(nanos::get);
    }

    void advance(Duration time) {
        nanos.addAndGet(time.toNanos());
    }

    void switches(String json) throws IOException {
        call("PUT", mojang + "/sandbox/switches", "", json.replace('\'', '"'));
    }

    /** Asks the server, as a backend would. */
    public Token accepted(Token token) throws IOException {
        equal(json(call("GET", server + "/v1/profile/self", token.accessToken(), null)).text("userId"), uuid.toString());
        return token;
    }

    public void logOut(Token token) throws IOException {
        call("POST", server + "/v1/auth/logout", token.accessToken(), "");
    }

    static LoginException fails(Irondoor kit, Reason reason, String words) throws InterruptedException {
        try {
            throw new AssertionError("got " + kit.token().get() + ", want " + reason);
        } catch (ExecutionException wrapped) {
            LoginException e = LoginException.from(wrapped);
            if (e.reason() != reason || !e.getMessage().contains(words)) {
                throw new AssertionError("got " + e.reason() + ", want " + reason + " with: " + words, e);
            }
            return e;
        }
    }

    public static <T> void equal(T got, T want) {
        if (!Objects.equals(got, want)) {
            throw new AssertionError("got " + got + ", want " + want);
        }
    }

    /** Waits for a renewal in the background, which no future stands for. */
    static void awaitIdle() throws InterruptedException {
        for (Thread thread : Thread.getAllStackTraces().keySet()) {
            if (thread.getName().equals("Irondoor login")) {
                thread.join();
            }
        }
    }

    /** Later versions read the test's jdk.net.hosts.file. Java 8 has only a private list of resolvers. */
    static void resolveToLoopback() throws ReflectiveOperationException {
        if (!System.getProperty("java.specification.version").equals("1.8")) {
            return;
        }
        Class<?>[] resolver = {Class.forName("sun.net.spi.nameservice.NameService")};
        Object loopback = Proxy.newProxyInstance(Game.class.getClassLoader(), resolver, (self, method, args) ->
                args[0] instanceof String
                        ? new InetAddress[] {InetAddress.getByAddress((String) args[0], new byte[] {127, 0, 0, 1})}
                        : "localhost");
        Field resolvers = InetAddress.class.getDeclaredField("nameServices");
        resolvers.setAccessible(true);
        resolvers.set(null, Collections.singletonList(loopback));
    }

    static Reply json(String text) {
        return new Reply(text.getBytes(StandardCharsets.UTF_8));
    }

    private static byte[] der(String pem) {
        return Base64.getMimeDecoder().decode(pem.replaceAll("-----[A-Z ]+-----", ""));
    }

    private static String call(String method, String url, String bearer, String body) throws IOException {
        HttpURLConnection connection = (HttpURLConnection) URI.create(url).toURL().openConnection();
        connection.setRequestMethod(method);
        connection.setRequestProperty("Content-Type", "application/json");
        if (!bearer.isEmpty()) {
            connection.setRequestProperty("Authorization", "Bearer " + bearer);
        }
        if (body != null) {
            connection.setDoOutput(true);
            connection.getOutputStream().write(body.getBytes(StandardCharsets.UTF_8));
        }
        if (connection.getResponseCode() >= 400) {
            throw new IOException(connection.getResponseCode() + " " + read(connection.getErrorStream()));
        }
        return read(connection.getInputStream());
    }

    private static String read(InputStream in) {
        try (Scanner scanner = new Scanner(in, "UTF-8")) {
            return scanner.useDelimiter("\\A").hasNext() ? scanner.next() : "";
        }
    }
}
