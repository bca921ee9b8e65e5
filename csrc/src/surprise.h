/* How a surprise is weighed. model.h includes this twice: for `real`, and for the float of links.
 * NUMBER is the type, and NAMED gives a function its name in it. */

/* By what multiple of its own variance a surprise under the gate is widened. */
INLINE NUMBER NAMED(widening)(NUMBER z2, NUMBER knee, NUMBER gate) {
    return z2 > knee ? (z2 - knee) * gate / (knee * (gate - z2)) : 0;
}

/* A blocked link reads long, so where those have been seen the knee for long ranges comes early. */
INLINE NUMBER NAMED(range_widening)(NUMBER miss, NUMBER z2, NUMBER wariness) {
    const NUMBER early = miss > 0 ? wariness * (NUMBER)(RANGE_KNEE - WARY_KNEE) : 0;
    return NAMED(widening)(z2, (NUMBER)RANGE_KNEE - early, (NUMBER)RANGE_GATE);
}

/* A range's error from linearising, where its ends have the variance `across` its line. */
INLINE NUMBER NAMED(curvature_variance)(NUMBER across, NUMBER distance) {
    return across * across * ((NUMBER)CURVATURE / (distance * distance));
}

#undef NUMBER
#undef NAMED
