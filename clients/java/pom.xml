<?xml version="1.0" encoding="UTF-8"?>
<!-- scripts/package-java publishes this file as it is. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>irondoor</groupId>
  <artifactId>irondoor-java</artifactId>
  <!-- Raise it in each release that changes the kit: of several mods' copies, a loader keeps the highest. -->
  <version>1.0.0</version>
  <name>Irondoor Java kit</name>
  <description>Logs a Minecraft mod's player in to an Irondoor server.</description>
  <dependencies>
    <!-- The game ships Gson, so a mod must not bundle it. -->
    <dependency>
      <groupId>com.google.code.gson</groupId>
      <artifactId>gson</artifactId>
      <version>2.2.4</version>
      <scope>provided</scope>
    </dependency>
  </dependencies>
</project>
