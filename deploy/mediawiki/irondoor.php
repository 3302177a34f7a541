<?php
// Makes MediaWiki take its user from Apache's mod_auth_openidc at every request, so that
// it has no sign-in of its own to outlast a ban. Require it at the end of LocalSettings.php.

use MediaWiki\Session\ImmutableSessionProviderWithCookie;
use MediaWiki\Session\SessionInfo;
use MediaWiki\Session\UserInfo;

function irondoorClaim( string $name ): string {
	return $_SERVER["OIDC_CLAIM_$name"] ?? '';
}

class IrondoorSessionProvider extends ImmutableSessionProviderWithCookie {
	public function provideSessionInfo( WebRequest $request ) {
		if ( irondoorClaim( 'sub' ) === '' ) {
			return null;
		}
		return new SessionInfo( SessionInfo::MAX_PRIORITY, [
			'provider' => $this,
			'id' => $this->hashToSessionId( irondoorClaim( 'sid' ) ),
			// The account is named by the UUID, since player names change hands.
			'userInfo' => UserInfo::newFromName( irondoorClaim( 'sub' ), true ),
			'persisted' => true,
			'forceUse' => true,
		] );
	}
}

$wgSessionProviders[] = [ 'class' => IrondoorSessionProvider::class ];
$wgGroupPermissions['*']['autocreateaccount'] = true;
$wgGroupPermissions['*']['createaccount'] = false;
$wgGroupPermissions['*']['edit'] = false;

$wgHooks['LocalUserCreated'][] = static function ( $user ) {
	$user->setRealName( irondoorClaim( 'preferred_username' ) );
	$user->saveSettings();
};

// The game's operators are the wiki's administrators.
$wgHooks['UserEffectiveGroups'][] = static function ( $user, &$groups ) {
	$isVisitor = strtolower( $user->getName() ) === irondoorClaim( 'sub' );
	if ( $isVisitor && in_array( 'ops', explode( ',', irondoorClaim( 'groups' ) ), true ) ) {
		$groups[] = 'sysop';
	}
};

$wgHooks['SkinTemplateNavigation::Universal'][] = static function ( $skin, &$links ) {
	$links['user-menu']['signout'] = [
		'text' => $skin->msg( 'pt-userlogout' )->text(),
		'href' => '/oidc?logout=' . urlencode( $skin->getConfig()->get( 'Server' ) . '/' ),
	];
};
