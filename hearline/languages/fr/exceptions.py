"""French words that the rules get wrong, and those whose last consonant sounds before a vowel."""

from hearline.languages.letter_rules import table

# ruff: noqa: RUF001 (IPA letters look like others on purpose)

LIAISON = frozenset(
    """un aucun on en mon ton son bien rien les des ces mes tes ses aux chez est sont ont font tout petit
    grand quand dont cent vingt huit avant devant pendant comment saint second haut fait peut doit
    faut""".split()  # noqa: SIM905
)
"""Beside these, any longer word that ends as a plural does."""

EXCEPTIONS = table(
    """cinq s ɛ̃ k / s ɛ̃, six s i s / s i / s i z, sept s ɛ t, huit ɥ i t / ɥ i, neuf n œ f / n œ v,
    dix d i s / d i / d i z, quatre k a t ʁ / k a t ʁ ə / k a t, soixante s w a s ɑ̃ t / s w a s ɑ̃ t ə,
    soixantième s w a s ɑ̃ t j ɛ m, septième s ɛ t j ɛ m,
    vingt v ɛ̃, trois t ʁ w a, cent s ɑ̃, cents s ɑ̃ / s ɛ n / s ɛ n t, emme ɛ m / ɛ m ə, mil m i l,
    second s ə g ɔ̃, seconde s ə g ɔ̃ d / z g ɔ̃ d,
    mars m a ʁ s, août u t / u, aout u t / u, mois m w a, fois f w a, premier p ʁ ə m j e / p ʁ ə m j ɛ ʁ,
    dernier d ɛ ʁ n j e, hier j ɛ ʁ / i j ɛ ʁ, et e, est ɛ, es ɛ, eu y, eue y, eut y, eux ø, en ɑ̃,
    y i, ouest w ɛ s t, sud s y d, tous t u s / t u, plus p l y / p l y s, pas p a, mais m ɛ, nous n u,
    vous v u,
    tout t u, fait f ɛ, suis s ɥ i, fils f i s / f i l, femme f a m, monsieur m ə s j ø / m s j ø,
    messieurs m e s j ø, oignon ɔ ɲ ɔ̃, pays p e i, paysage p e i z a ʒ, paysan p e i z ɑ̃, abbaye a b e i,
    clef k l e, nerf n ɛ ʁ, cerf s ɛ ʁ, œufs ø, oeufs ø, bœufs b ø, boeufs b ø, porc p ɔ ʁ, tabac t a b a,
    estomac ɛ s t ɔ m a, caoutchouc k a u t ʃ u, donc d ɔ̃ k, outil u t i, gentil ʒ ɑ̃ t i, fusil f y z i,
    persil p ɛ ʁ s i / p ɛ ʁ s i l, sourcil s u ʁ s i, automne o t ɔ n, faon f ɑ̃, paon p ɑ̃, ours u ʁ s,
    sens s ɑ̃ s / s ɑ̃, gens ʒ ɑ̃, trop t ʁ o, sirop s i ʁ o, galop g a l o, drap d ʁ a, riz ʁ i, net n ɛ t,
    cet s ɛ t, internet ɛ̃ t ɛ ʁ n ɛ t, basket b a s k ɛ t, examen ɛ g z a m ɛ̃, agenda a ʒ ɛ̃ d a,
    parfum p a ʁ f ɛ̃, album a l b ɔ m, alcool a l k ɔ l, zoo z o / z o o, aiguille e g ɥ i j, ennemi ɛ n m i,
    orchestre ɔ ʁ k ɛ s t ʁ / ɔ ʁ k ɛ s t ʁ ə, écho e k o, chœur k œ ʁ, chorale k ɔ ʁ a l,
    orchidée ɔ ʁ k i d e,
    psychologue p s i k ɔ l ɔ g, psychiatre p s i k j a t ʁ, aquarium a k w a ʁ j ɔ m, square s k w a ʁ,
    équateur e k w a t œ ʁ, jaguar ʒ a g w a ʁ, iguane i g w a n, village v i l a ʒ, moelle m w a l,
    paris p a ʁ i, bruxelles b ʁ y s ɛ l / b ʁ y k s ɛ l, montréal m ɔ̃ ʁ e a l, metz m ɛ s, reims ʁ ɛ̃ s,
    caen k ɑ̃, rouen ʁ w ɑ̃, jean ʒ ɑ̃ / d ʒ i n, david d a v i d, euh ø / œ, hum œ m, ben b ɛ̃, ouais w ɛ,
    ok o k e / ɔ k ɛ, okay o k e / ɔ k ɛ, mail m ɛ l / m e j l, email i m ɛ l, web w ɛ b, wifi w i f i,
    week w i k, end ɛ n d, football f u t b o l, foot f u t, club k l œ b, clown k l u n, pizza p i d z a,
    sandwich s ɑ̃ d w i t ʃ / s ɑ̃ d w i ʃ, yaourt j a u ʁ t, iphone a j f ɔ n, google g u g œ l,
    smartphone s m a ʁ t f ɔ n, hotline ɔ t l a j n, longtemps l ɔ̃ t ɑ̃, maïs m a i s, short ʃ ɔ ʁ t,
    klaxon k l a k s ɔ n, iceberg a j s b ɛ ʁ g, baseball b ɛ z b o l"""
)
