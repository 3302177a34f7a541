package irondoor;

import com.google.gson.JsonObject;
import java.nio.charset.StandardCharsets;
import java.security.GeneralSecurityException;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.time.Instant;
import java.util.Base64;
import java.util.Objects;

/** The key pair that Mojang gives a player from 1.19.1 on. The private key is never sent. */
public final class PlayerKeys {
    private final PrivateKey privateKey;
    private final PublicKey publicKey;
    private final Instant expiresAt;
    private final byte[] keySignature;

    /** Takes the parts as the game holds them. {@code keySignature} is Mojang's V2 signature. */
    public PlayerKeys(PrivateKey privateKey, PublicKey publicKey, Instant expiresAt, byte[] keySignature) {
        this.privateKey = Objects.requireNonNull(privateKey, "privateKey");
        this.publicKey = Objects.requireNonNull(publicKey, "publicKey");
        this.expiresAt = Objects.requireNonNull(expiresAt, "expiresAt");
        this.keySignature = Objects.requireNonNull(keySignature, "keySignature").clone();
    }

    /** Signs the dialed origin, so the proof is good at no other server. */
    JsonObject prove(String origin, String joinToken) throws GeneralSecurityException {
        Signature signer = Signature.getInstance("SHA256withRSA");
        signer.initSign(privateKey);
        signer.update(("irondoor-certificate-v1\n" + origin + "\n" + joinToken).getBytes(StandardCharsets.UTF_8));
        Base64.Encoder base64 = Base64.getEncoder();
        JsonObject proof = new JsonObject();
        proof.addProperty("joinToken", joinToken);
        proof.addProperty("publicKey", base64.encodeToString(publicKey.getEncoded()));
        proof.addProperty("expiresAt", expiresAt.toEpochMilli());
        proof.addProperty("keySignature", base64.encodeToString(keySignature));
        proof.addProperty("signature", base64.encodeToString(signer.sign()));
        return proof;
    }
}
