package irondoor;

import com.google.gson.JsonObject;
import irondoor.LoginException.Reason;
import java.io.IOException;
import java.util.List;
import java.util.UUID;

/**
 * Plays the game's part for a development client. The server does nothing special for it: the
 * login is the ordinary one, with an account at the simulated Mojang that a sandbox trusts.
 */
final class Sandbox {
    private final String origin;
    private final Transport server;
    private final String name;
    private final List<String> scopes;

    Sandbox(String origin, Transport server, String name, List<String> scopes) {
        this.origin = origin;
        this.server = server;
        this.name = name;
        this.scopes = scopes;
    }

    /** Asks afresh at each login, because the sandbox may have been restarted. */
    Token logIn() throws LoginException {
        Transport mojang = server.to(findSimulator());
        JsonObject request = new JsonObject();
        request.addProperty("name", name);
        Reply account = mojang.post("/sandbox/players", request);
        UUID userId;
        try {
            userId = UUID.fromString(account.text("id"));
        } catch (IllegalArgumentException e) {
            throw new LoginException(Reason.BAD_REPLY, "The sandbox's simulator made no account.", e);
        }
        return new Login(origin, server, userId, name, scopes, serverId -> join(mojang, account, serverId), () -> null).run();
    }

    private String findSimulator() throws LoginException {
        String url = server.ask("/sandbox", null).text("simulatorUrl");
        String simulator;
        try {
            simulator = Origin.parse(url);
        } catch (IllegalArgumentException e) {
            throw new LoginException(Reason.BAD_REPLY, origin + " is not a sandbox. Start one with: irondoor sandbox", null);
        }
        if (!Origin.isLoopback(simulator)) {
            throw new LoginException(Reason.BAD_REPLY, "The sandbox names a simulator that is not on this computer.", null);
        }
        return simulator;
    }

    /** Throws Mojang's name for a refusal, so that the sandbox's switches give the same reasons as the game. */
    private static void join(Transport mojang, Reply account, String serverId) throws IOException, LoginException {
        JsonObject request = new JsonObject();
        request.addProperty("accessToken", account.text("accessToken"));
        request.addProperty("selectedProfile", account.text("id").replace("-", ""));
        request.addProperty("serverId", serverId);
        Reply reply = mojang.ask("/session/minecraft/join", request);
        if (reply.status() != 204) {
            throw new IOException("The simulated Mojang answered " + reply.status() + " " + reply.text("error"));
        }
    }
}
